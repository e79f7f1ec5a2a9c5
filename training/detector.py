"""`python -m training.detector`: trains the packaged detectors, with any seed."""

import sys
from pathlib import Path

import click
import msgspec

from edge_ecg.bundle.stage import PACKAGED, save_stage
from edge_ecg.cli import run
from training.front_end import train_stage
from training.models import read_plan
from training.stages.detector import DetectorStage


@click.command()
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=PACKAGED,
    help="The folder for both.  [default: the package's]",
)
def main(seed: int, out: Path) -> None:
    """Train the standard detector and the compact one on the training records."""
    plan = read_plan()
    for name in ("detector", "detector-compact"):
        stage = plan[name].recipe
        assert isinstance(stage, DetectorStage)
        start = stage.start and str(out.resolve() / f"{stage.start}.json")
        stage = msgspec.structs.replace(stage, start=start, seed=seed)
        save_stage(train_stage(stage), out / f"{name}.json")
    click.echo(f"Wrote both to {out}. A bundle keeps its own copy until it is built again.")


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:], main, "python -m training.detector"))
