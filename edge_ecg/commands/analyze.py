"""`edge-ecg analyze`"""

import json
from pathlib import Path
from typing import Any

import click

from edge_ecg.errors import EdgeEcgError, InputError
from edge_ecg.limits import parse_limits


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("--fs", type=float, metavar="HZ", help="Sampling rate, if the file does not tell.")
@click.option("--lead", metavar="NAME_OR_INDEX", help="[default: the ECG, by name or by signal]")
@click.option("--model", metavar="NAME_OR_DIR", help="A shipped model or a bundle's folder.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    metavar="DIR",
    help="Where the outputs go.  [default: here]",
)
@click.option("--report", is_flag=True, help="Also write STEM.html, a Holter-style report.")
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each input.")
@click.option(
    "--limit",
    multiple=True,
    metavar="NAME=VALUE",
    help="A threshold of the events, such as bradycardia_bpm=40 or pause_ms=2000.",
)
@click.option(
    "--engine",
    type=click.Choice(["core", "litert"]),
    default="core",
    help="What runs the network.  [default: core]",
)
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="[default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def command(inputs: tuple[str, ...], out: Path, as_json: bool, **options: Any) -> int:
    """Find beats and rhythm events in recordings. Not a medical device.

    An INPUT is a recording in a usual format (WFDB, EDF, CSV, JSON, MATLAB, Excel, ZIP, a serial
    log and more), or a folder of them.
    For each, this writes STEM.beats.csv, STEM.events.csv, STEM.states.csv and the WFDB annotation
    STEM.eecg.

    \b
    edge-ecg analyze ecg.csv --report
    edge-ecg analyze serial.log --fs 250 --out results
    """
    from edge_ecg.analysis.batch import Analyzer, plan_jobs
    from edge_ecg.analysis.stream import Stream
    from edge_ecg.bundle import Bundle, load_bundle
    from edge_ecg.parallel import run_each
    from edge_ecg.readers.channels import check_asked_rate

    check_asked_rate(options["fs"])
    limits = parse_limits(options["limit"])
    model = load_bundle(options["model"])
    if not model.manifest.host:
        Stream(250, model=model)  # a model that does not fit is refused once, not for each input
    analyzer = Analyzer(
        model=Bundle(model.manifest, model.tflite),  # without its loaded network, to pickle
        out=out.absolute(),
        rate_hz=options["fs"],
        lead=options["lead"],
        limits=limits,
        engine=options["engine"],
        report=options["report"],
    )
    jobs = plan_jobs(inputs, out)
    outcomes = run_each(
        analyzer,
        jobs,
        scheduler=options["scheduler"],
        jobs=options["jobs"],
        description="Analyzing",
    )
    waiting, failures, printed = {}, [], 0
    for outcome in outcomes:
        if len(jobs) == 1:
            outcome.result()
        waiting[outcome.index] = outcome
        while printed in waiting:  # in the order of the inputs
            done, printed = waiting.pop(printed), printed + 1
            if done.error:
                failures.append(_failure(done.item.given, done.error))
                continue
            summary = done.result()
            summary["outputs"] = [str(out / name) for name in summary["outputs"]]
            click.echo(json.dumps(summary) if as_json else _readable(summary))
    if failures:
        listed = "".join(f"\n  {failure}" for failure in failures)
        raise InputError(f"{len(failures)} of {len(jobs)} inputs could not be analyzed:{listed}")
    return 0


def _failure(given: str, error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{given}: {error.strerror or error} ({error.filename2 or error.filename})."
    cause = str(error) if isinstance(error, EdgeEcgError) else f"{type(error).__name__}: {error}"
    return cause if cause.startswith(f"{given}: ") else f"{given}: {cause}"


def _readable(summary: dict[str, Any]) -> str:
    from edge_ecg.analysis.outputs import summary_lines

    lines = [*summary_lines(summary["input"], summary), f"Wrote {', '.join(summary['outputs'])}"]
    return "\n  ".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)
