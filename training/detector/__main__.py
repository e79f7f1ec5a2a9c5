"""Trains both detector scorers on the training records and writes them into the package."""

from pathlib import Path

import click
import msgspec
import numpy as np

import edge_ecg
from edge_ecg.databases import find_records, read_annotations
from edge_ecg.files import write_atomically
from edge_ecg.readers import read_leads
from edge_ecg.recording import to_millivolts
from training.detector import scenes
from training.detector.fitting import Tally, fit_detector, plain_rule
from training.detector.scenes import Scene

_TRAINING_SETS = ("ds1", "paced-train", "svdb-train")
_GENERATED = 700
_SIZES = {"detector": (24, 4), "detector-compact": (8, 2)}  # hidden units, rounds


def _scenes(rng: np.random.Generator) -> dict[str, list[Scene]]:
    first, second = [], []
    varied: list[Scene] = []
    for record in (record for name in _TRAINING_SETS for record in find_records(name)):
        truth = read_annotations(record)
        leads = [to_millivolts(x.counts(), x.counts_per_mv) for x in read_leads(record.path)]
        both = np.nan_to_num(np.column_stack(leads))
        unknown = tuple((int(start), int(stop)) for start, stop in truth.fibrillation)
        first.append(Scene(both[:, 0], truth.rate_hz, truth.sample, unknown, weight=3))
        # Some annotated beats cannot be seen in the second lead.
        second.append(Scene(both[:, 1], truth.rate_hz, truth.sample, unknown, weight=0.5))
        for _ in range(2):
            varied += scenes.varied_clips(Scene(both, truth.rate_hz, truth.sample, unknown), rng)
    return {
        "first lead": first,
        "second lead": second,
        "varied": varied,
        "generated": [scenes.generated(rng) for _ in range(_GENERATED)],
        "noise": [scenes.noise_alone(rng) for _ in range(_GENERATED)],
    }


def _report(tallies: dict[str, Tally]) -> None:
    parts = [
        f"{kind} {100 * found / (found + missed):.2f} / {100 * found / (found + false):.2f}"
        if found
        else f"{kind} {false} beats"
        for kind, (found, missed, false) in tallies.items()
    ]
    click.echo("  " + ", ".join(parts))


@click.command(help=__doc__)
@click.option("--seed", default=0, show_default=True)
@click.option("--out", type=Path, default=Path(edge_ecg.__file__).parent / "scorers")
def main(seed: int, out: Path) -> None:
    material = _scenes(np.random.default_rng(seed))
    scorer = plain_rule()
    for name, (hidden, rounds) in _SIZES.items():
        click.echo(f"{name}: sensitivity / predictivity on the training scenes, by round")
        scorer = fit_detector(material, scorer, hidden, rounds, seed, _report)
        write_atomically(out / f"{name}.json", msgspec.json.encode(scorer) + b"\n")


if __name__ == "__main__":
    main()
