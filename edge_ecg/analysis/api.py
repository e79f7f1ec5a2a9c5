"""The functions of the public API."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge_ecg.analysis.engines import run_model
from edge_ecg.analysis.result import Analysis
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.bundle.host import TWELVE_LEADS
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.readers import leads_of, read_leads, read_recording
from edge_ecg.readers.channels import to_recording
from edge_ecg.readers.choice import choose
from edge_ecg.readers.names import is_telling
from edge_ecg.readers.objects import is_table, open_object
from edge_ecg.recording import Recording

Model = str | Path | Bundle | None

_ARGUMENTS = {"fs": "rate_hz", "lead": "lead", "model": "model", "limit": "limits"}
_FLAG = re.compile(
    rf"(?<= )--({'|'.join(_ARGUMENTS)})( HZ)?(?=[ ,;)]|\.?$|\. )|(?<=\()--(fs)(?=\))"
)


def in_python(text: str) -> str:
    """A message or a note, with arguments where the command has flags.

    >>> in_python("Give the rate with --fs HZ."), in_python("Chose 'II'; --lead overrides.")
    ('Give the rate with rate_hz=.', "Chose 'II'; lead= overrides.")
    """
    return _FLAG.sub(lambda flag: f"{_ARGUMENTS[flag[1] or flag[3]]}=", text)


@contextmanager
def naming_arguments() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(in_python(str(error))) from error.__cause__


def read(
    path: str | os.PathLike[str], rate_hz: float | None = None, *, lead: str | int | None = None
) -> Recording:
    """Open the ECG in a file of any kind that `edge-ecg analyze` reads.

    `rate_hz` is needed only where the file does not tell. `lead` is a name or an index from 0; by
    default the ECG is chosen by name, then by signal, and `notes` says which it was.
    """
    with naming_arguments():
        recording = read_recording(Path(path), rate_hz=rate_hz, lead=lead)
    return replace(recording, notes=tuple(map(in_python, recording.notes)))


def load_model(model: str | os.PathLike[str] | None = None) -> Bundle:
    """Load a shipped model by name, or a bundle by its folder, to use it many times."""
    with naming_arguments():
        return load_bundle(model if model is None or isinstance(model, str) else Path(model))


def analyze(
    source: Any,
    rate_hz: float | None = None,
    *,
    lead: str | int | None = None,
    counts_per_mv: float | None = None,
    model: Model = None,
    limits: Limits | None = None,
    engine: str = "core",
) -> Analysis:
    """Find the beats and rhythm events of a file, a `Recording`, an array, a pandas `DataFrame` or
    `Series`, a `wfdb.Record` or an `mne.io.Raw`.

    An array needs `rate_hz`, and has NaN where samples are missing. Floats without a unit are
    millivolts and integers are counts of unknown gain, unless `counts_per_mv` is given. Several
    leads lie along the shorter axis. `engine` is "core" or "litert".

    >>> from edge_ecg.synthetic import generate
    >>> len(analyze(generate(20, 250, bpm=60, pattern="N").millivolts, 250).beats) in (19, 20)
    True
    """
    with naming_arguments():
        analysis = analyze_source(source, rate_hz, lead, counts_per_mv, model, limits, engine)
    recording = replace(analysis.recording, notes=tuple(map(in_python, analysis.recording.notes)))
    return replace(analysis, recording=recording, notes=tuple(map(in_python, analysis.notes)))


def analyze_source(
    source: Any,
    rate_hz: float | None = None,
    lead: str | int | None = None,
    counts_per_mv: float | None = None,
    model: Model = None,
    limits: Limits | None = None,
    engine: str = "core",
) -> Analysis:
    """As `analyze`, for the commands: its messages and notes name their flags."""
    bundle = load_bundle(model)
    every_lead = bool(bundle.manifest.host and bundle.manifest.host.leads)
    if every_lead and lead is not None:
        raise InputError(f"The model {bundle.manifest.name} takes several leads. Leave out --lead.")
    if counts_per_mv is not None and isinstance(source, str | os.PathLike | Recording):
        raise InputError(
            "counts_per_mv goes only with an array. A file's gain is read or estimated."
        )
    if isinstance(source, Recording):
        if rate_hz is not None or lead is not None:
            raise InputError("A Recording has its rate and lead. Give them to edge_ecg.read.")
        leads = [source]
    elif not isinstance(source, str | os.PathLike):
        leads = _from_object(source, rate_hz, lead, counts_per_mv, every_lead)
    elif every_lead:
        leads = read_leads(Path(source), rate_hz=rate_hz)
    else:
        leads = [read_recording(Path(source), rate_hz=rate_hz, lead=lead)]
    return run_model(bundle, leads, limits, engine)


def _from_object(
    given: Any,
    rate_hz: float | None,
    lead: str | int | None,
    counts_per_mv: float | None,
    every_lead: bool,
) -> list[Recording]:
    if counts_per_mv is not None and not 0 < abs(counts_per_mv) < np.inf:
        raise InputError(f"counts_per_mv is {counts_per_mv}. Give the ADC's gain, or leave it out.")
    source = open_object(given, rate_hz, counts_per_mv)
    if isinstance(lead, int) and is_table(given) and 0 <= lead < given.shape[1]:
        lead = str(given.columns[lead])  # a time among the columns counts too
    channels = source.channels
    if len(channels) == len(TWELVE_LEADS) and not any(
        is_telling(one.label) or one.label == lead for one in channels
    ):
        channels = [replace(one, label=TWELVE_LEADS[i]) for i, one in enumerate(channels)]
        source = replace(source, channels=channels)
    name = Path(getattr(given, "__dict__", {}).get("record_name") or "ecg").name  # from wfdb
    if every_lead:
        return leads_of(source, name)
    channel, notes = choose(source, lead)
    return [to_recording(channel, name, notes)]
