"""`edge-ecg models`: each bundle's classes, scores, size and provenance."""

from collections import Counter
from typing import TYPE_CHECKING

import click
import msgspec
from msgspec import Struct

from edge_ecg.errors import InputError

if TYPE_CHECKING:
    from edge_ecg.bundle import Bundle


class _Figures(Struct, frozen=True):
    sensitivity: float | None = None
    predictivity: float | None = None


class _Scores(Struct, frozen=True):
    classes: dict[str, _Figures] = {}
    protocol: str = ""
    by_patient: bool = True
    alternative: str = ""


class _Cost(Struct, frozen=True):
    flash_bytes: int
    ram_bytes: int
    instructions_per_second: int | None = None


class _Recipe(Struct, frozen=True):
    name: str = ""
    start_from: str = ""


class _Provenance(Struct, frozen=True):
    recipe: _Recipe | None = None
    seed: int | None = None
    records: list[str] = []
    credits: list[str] = []


class _Summary(Struct, frozen=True):
    """The part of a manifest that is shown. It is also what `--json` prints."""

    name: str
    default: bool
    description: str
    classes: list[str]
    runs_on: str
    features: int
    model_bytes: int
    model_sha256: str
    costs: dict[str, _Cost]
    test: dict[str, _Scores]
    validation: list[_Scores]
    training: _Provenance


@click.command("models")
@click.argument("models", metavar="[NAME_OR_DIR]...", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each.")
def command(models: tuple[str, ...], as_json: bool) -> None:
    """Show the shipped models, or the ones named. A bundle's MODEL_CARD.md says more."""
    from edge_ecg.bundle import DEFAULT_MODEL, load_bundle, shipped_models

    names = models or sorted(shipped_models(), key=lambda name: name != DEFAULT_MODEL)
    summaries = [_summary(load_bundle(name), name in (DEFAULT_MODEL, "default")) for name in names]
    for summary in summaries:
        click.echo(msgspec.json.encode(summary) if as_json else "\n".join([*_lines(summary), ""]))
    if not as_json:
        click.echo("Pairs are sensitivity / positive predictivity in percent.")
        for credit in dict.fromkeys(c for summary in summaries for c in summary.training.credits):
            click.echo(_printable(f"Data: {credit}"))
        click.echo("Instructions are not cycles. Not a medical device.")


def _summary(bundle: "Bundle", default: bool) -> _Summary:
    manifest = bundle.manifest
    fields = {
        "name": manifest.name,
        "default": default,
        "description": manifest.description,
        "classes": manifest.classes,
        "runs_on": "host" if manifest.host else "device",
        "features": sum(len(tensor.features) for tensor in manifest.inputs),
        "model_bytes": len(bundle.tflite),
        "model_sha256": manifest.model_sha256,
        "costs": manifest.costs,
        "test": manifest.scores.get("test", {}),
        "validation": manifest.scores.get("validation", []),
        "training": manifest.training,
    }
    try:
        return msgspec.convert(fields, _Summary)
    except msgspec.ValidationError as error:
        raise InputError(
            f"The manifest of {manifest.name} is damaged: {error}. Copy or build the bundle again."
        ) from error


def _lines(summary: _Summary) -> list[str]:
    where = "a host or Pi only" if summary.runs_on == "host" else "microcontrollers, a host or a Pi"
    rows = [
        ("Classes", " ".join(summary.classes)),
        ("Runs on", where),
        ("Network", f"{summary.features} features in, {summary.model_bytes:,} bytes as TFLite"),
    ]
    for board, cost in summary.costs.items():
        speed = cost.instructions_per_second
        size = f"{cost.flash_bytes:,} bytes of flash, {cost.ram_bytes:,} of RAM"
        rows.append((board, size + (f", {speed:,} instructions a second" if speed else "")))
    rows += [(f"On {name}", _pairs(scores)) for name, scores in summary.test.items()]
    if not summary.test:
        held_out = [s for s in summary.validation if s.by_patient and not s.alternative]
        rows += [("Scores", f"{_pairs(s)} (float, by {s.protocol})") for s in held_out[:1]]
        rows += [] if held_out else [("Scores", "none recorded; run edge-ecg evaluate")]
    training = summary.training
    counts = Counter(record.partition("/")[0] for record in training.records)
    sources = ", ".join(f"{name} ({count})" for name, count in counts.items())
    rows.append(("Trained on", f"records of {sources}" if sources else "not recorded"))
    if recipe := training.recipe:
        start = f", fine-tuned from {recipe.start_from}" if recipe.start_from else ""
        rows.append(("Recipe", f"{recipe.name}, seed {training.seed}{start}"))
    rows.append(("SHA-256", summary.model_sha256))
    title = summary.name + " (default)" * summary.default
    width = max(len(name) for name, _ in rows)
    lines = [f"{title}: {summary.description}" if summary.description else title]
    return [*map(_printable, lines + [f"  {name:<{width}}  {text}" for name, text in rows])]


def _pairs(scores: _Scores) -> str:
    def percent(share: float | None) -> str:
        return "-" if share is None else f"{100 * share:.2f}"

    shown = ("QRS", "V", "S") if "QRS" in scores.classes else scores.classes
    return "   ".join(
        f"{name} {percent(figures.sensitivity)} / {percent(figures.predictivity)}"
        for name in shown
        if (figures := scores.classes.get(name)) and figures.sensitivity is not None
    )


def _printable(text: str) -> str:
    """A manifest's text cannot move the terminal's cursor."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
