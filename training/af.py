"""`python -m training.af fit | validate | test`: the AF stage by itself."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import msgspec
import numpy as np

from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.bundle.stage import PACKAGED, save_stage
from edge_ecg.cli import run
from edge_ecg.databases import Record, find_records
from edge_ecg.errors import InputError
from edge_ecg.scoring import Figures, gross_figures
from edge_ecg.scoring.evaluate import RecordScores, evaluate, score_strips
from training.data.folds import deal
from training.data.recorded_noise import NoiseRecords
from training.front_end import artefact_records, records_of, train_stage
from training.models import read_plan
from training.progress import progress_bar
from training.stages.af import AfStage
from training.stages.af.examples import INTERVALS, gather
from training.stages.af.fitting import fit

FOLDS = 5


def cross_validate(
    stage: AfStage, bundle: Bundle, records: Sequence[Record], seed: int
) -> list[RecordScores]:
    """Each record with a signal, by the bundle with an AF scorer that never saw its patient."""
    front_end, noise = bundle.manifest.front_end, NoiseRecords.of(artefact_records(stage.artefacts))
    examples = gather(stage.labeller(front_end), records, noise.load(), seed)
    counts = {record.patient: np.zeros(2) for record in records}
    for one in examples:
        counts[one.patient] += np.bincount(one.af, minlength=2)
    fold_of, scores = dict(zip(counts, deal(np.array([*counts.values()]), FOLDS), strict=True)), []
    with progress_bar("Validating", FOLDS) as advance:
        for fold in range(FOLDS):
            if held := [
                r for r in records if fold_of[r.patient] == fold and r.database != INTERVALS
            ]:
                others = [one for one in examples if fold_of[one.patient] != fold]
                own = msgspec.structs.replace(
                    front_end, af=fit(others, seed, stage.hidden, stage.steps)
                )
                model = Bundle(
                    msgspec.structs.replace(bundle.manifest, front_end=own), bundle.tflite
                )
                scores += evaluate(model, held, start_s=0).records
            advance()
    return scores


def summary(scores: Sequence[RecordScores]) -> Iterator[str]:
    """A line for each database whose rhythms are marked."""
    for database in dict.fromkeys(one.name.partition("/")[0] for one in scores if one.af):
        own = [one for one in scores if one.name.startswith(f"{database}/")]
        if strips := score_strips(own):
            yield _line(f"{database}, strips of AF against sinus rhythm", strips)
            continue
        durations = [(one.af.duration, one.patient) for one in own if one.af]
        seconds = [msgspec.structs.astuple(figures)[:4] for figures, _ in durations]
        patients = [patient for _, patient in durations]
        yield _line(f"{database}, by duration", gross_figures(np.array(seconds, float), patients))


def _line(title: str, figures: Figures) -> str:
    cells = []
    for name in ("sensitivity", "specificity", "predictivity"):
        if (share := getattr(figures, name)) is not None:
            low, high = figures.intervals.get(name, (share, share))
            cells.append(f"{name} {100 * share:.1f} ({100 * low:.1f} to {100 * high:.1f})")
    return f"{title}: {', '.join(cells)}"


@click.command()
@click.argument("step", type=click.Choice(["fit", "validate", "test"]), default="fit")
@click.option("--model", metavar="NAME_OR_DIR", help="The bundle that finds and labels the beats.")
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default=PACKAGED / "af.json",
    help="Where fit writes.  [default: the package's af.json]",
)
def command(step: str, model: str | None, seed: int, out: Path) -> None:
    """Fit the AF scorer, validate that by patient, or test a bundle on the held-out strips."""
    bundle = load_bundle(model)
    if step == "test":
        if bundle.manifest.front_end.af is None:
            raise InputError(
                f"The model {bundle.manifest.name} does not look for AF. Name another."
            )
        click.echo("\n".join(summary(evaluate(bundle, find_records("cinc2017-test")).records)))
        return
    stage = read_plan()["af"].recipe
    assert isinstance(stage, AfStage)
    stage = msgspec.structs.replace(stage, labelled_by=model or stage.labelled_by, seed=seed)
    if step == "fit":
        save_stage(train_stage(stage, None, bundle.manifest.front_end), out)
        click.echo(f"Wrote {out}. A bundle keeps its own copy until it is built again.")
        return
    scores = cross_validate(stage, bundle, records_of(stage), seed)
    click.echo("\n".join(["With patients held out, in percent:", *summary(scores)]))


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:], command, "python -m training.af"))
