"""`python -m training.af fit | validate | test`"""

import sys
from pathlib import Path

import click
import msgspec
import numpy as np

import edge_ecg
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.errors import EdgeEcgError, InputError
from edge_ecg.files import write_atomically
from training.af import fitting
from training.af.figures import summary
from training.af.scenes import Scene, breathing_scenes, interval_scenes, record_scenes, strip_scenes
from training.progress import progress_bar


@click.command()
@click.argument("step", type=click.Choice(["fit", "validate", "test"]), default="fit")
@click.option("--model", metavar="NAME_OR_DIR", help="The bundle that finds and labels the beats.")
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default=Path(edge_ecg.__file__).parent / "scorers" / "af.json",
    help="Where fit writes.  [default: the package's af.json]",
)
def command(step: str, model: str | None, seed: int, out: Path) -> None:
    """Fit the AF scorer, validate that by patient, or test a bundle on the held-out strips."""
    bundle = load_bundle(model)
    if step == "test":
        if (scorer := bundle.manifest.front_end.af) is None:
            raise InputError(
                f"The model {bundle.manifest.name} does not look for AF. Name another."
            )
        strips = strip_scenes(bundle, held_out=True, rng=None)
        click.echo("\n".join(summary([(one, fitting.find_af(one, scorer)) for one in strips])))
        return
    scenes = training_scenes(bundle, seed)
    if step == "fit":
        scorer = fitting.fit(fitting.gather_examples(scenes), seed)
        write_atomically(out, msgspec.json.encode(scorer) + b"\n")
        click.echo(f"Wrote {out}. A bundle keeps its own copy until it is built again.")
    else:
        with progress_bar("Validating", fitting.FOLDS) as advance:
            found = fitting.cross_validate(scenes, seed, advance)
        click.echo("\n".join(["With patients held out, in percent:", *summary(found)]))


def training_scenes(bundle: Bundle, seed: int) -> list[Scene]:
    rng = np.random.default_rng(seed)
    sources = [interval_scenes(), record_scenes(bundle, rng), strip_scenes(bundle, False, rng)]
    sources.append(breathing_scenes(bundle, rng))
    with progress_bar("Finding beats", len(sources)) as advance:
        scenes: list[Scene] = []
        for source in sources:
            scenes += source
            advance()
    return scenes


if __name__ == "__main__":
    try:
        command(prog_name="python -m training.af")
    except EdgeEcgError as error:
        click.echo(error, err=True)
        sys.exit(error.exit_status)
