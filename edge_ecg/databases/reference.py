"""One way to read the signal and the reference of a record of any database."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ecg.databases.annotations import Alarm, Annotations, rate_and_length, read_annotations
from edge_ecg.databases.catalogue import CATALOGUE, OWN_RECORDS, Database
from edge_ecg.databases.records import Record
from edge_ecg.databases.spans import Spans, as_spans, no_spans, spans_where, union, within
from edge_ecg.errors import InputError
from edge_ecg.readers import read_recording
from edge_ecg.recording import FINE_COUNTS_PER_MV, Recording, to_counts

_FIBRILLATION = ("VF", "VFIB", "VFL")
_DRY_STRIP_HZ = 500.0
_DRY_STRIP_LEAD = "I"
_ALARM_KINDS = {
    "Asystole": "asystole",
    "Bradycardia": "extreme_bradycardia",
    "Tachycardia": "extreme_tachycardia",
    "Ventricular_Tachycardia": "vt",
    "Ventricular_Flutter_Fib": "vf",
}
_STRIP_RHYTHMS = {"A": "AFIB", "N": "N", "O": "OTHER", "~": "NOISE"}
#: The first that fits a header is its rhythm. Chapman's has SNOMED CT codes, and LUDB's words.
_DIAGNOSES = {
    "P": "pacing",
    "AFIB": "164889003|Atrial fibrillation",
    "AFL": "164890007|Atrial flutter",
    # Premature or escape beats, and blocks that drop beats.
    "OTHER": "17338001|284470004|251173003|251180001|233917008|extrasystole|III degree|Sinoatrial",
    "N": "426177001|426783006|427084000|427393009|Rhythm: Sinus",
}


def read_signal(record: Record, lead: str | int = 0) -> Recording:
    """One lead, by its name or its index."""
    if record.origin().labels != "beats and artefact":
        return read_recording(record.file("hea"), lead=lead)
    if str(lead).upper() not in ("0", _DRY_STRIP_LEAD):
        raise InputError(f"{record} has no lead '{lead}', only {_DRY_STRIP_LEAD}. Leave it out.")
    counts = to_counts(_dry_strip(record)[:, 0])
    return Recording(
        record.name, _DRY_STRIP_HZ, FINE_COUNTS_PER_MV, lambda: iter([counts]), _DRY_STRIP_LEAD
    )


def read_reference(record: Record, annotator: str = "atr") -> Annotations:
    """What the database's authors marked, by that database's rules."""
    found = _marked(record, annotator)
    if found.origin.healthy and not found.rhythms:
        return replace(found, rhythms={"N": as_spans([0, found.length])})
    return found


def _marked(record: Record, annotator: str) -> Annotations:
    origin = record.origin()
    if origin.labels == "beats and artefact":
        _, beat, artefact, _ = _dry_strip(record).T
        sample = np.flatnonzero(beat)
        found = replace(
            _unmarked(_DRY_STRIP_HZ, len(beat)), sample=sample, masked=spans_where(artefact != 0)
        )
    elif record.file(annotator).is_file() or origin.labels not in ("alarm", "strip class", "none"):
        return _by_rules(read_annotations(record, annotator), origin, record.database in CATALOGUE)
    elif origin.labels == "strip class":
        signal = read_signal(record)  # wfdb refuses these headers
        found = _unmarked(signal.rate_hz, len(signal.counts()))
        found = replace(found, rhythms={_strip_rhythm(record): as_spans([0, found.length])})
    else:
        found = _unmarked(*rate_and_length(record.file("hea")))
        found = replace(found, alarm=_alarm(record) if origin.labels == "alarm" else None)
    return _without_classes(replace(found, origin=origin))


def _unmarked(rate_hz: float, length: int) -> Annotations:
    beats = np.empty(0, np.int64), np.empty(0, "U1")
    return Annotations(rate_hz, length, *beats, {}, no_spans(), no_spans())


def _without_classes(found: Annotations) -> Annotations:
    return replace(found, symbol=np.full(len(found.sample), "Q"), classified=False)


def _by_rules(found: Annotations, origin: Database, certain: bool) -> Annotations:
    # A user's record may be named like a database's. What it holds tells them apart.
    fits = {
        "beat classes": True,
        "beats": bool((found.symbol == "N").all()),
        "rhythms": not len(found.sample),
    }
    if not certain and not fits.get(origin.labels):
        origin = OWN_RECORDS
    if not len(found.fibrillation):
        spans = _fibrillation(found)
        beat = ~within(found.sample, spans)
        found = replace(
            found, fibrillation=spans, sample=found.sample[beat], symbol=found.symbol[beat]
        )
    found = replace(found, origin=origin, undecided=union(*map(found.rhythm, origin.undecided)))
    return _without_classes(found) if origin.labels == "beats" or not len(found.sample) else found


def _fibrillation(found: Annotations) -> Spans:
    """From rhythm marks. The rhythm before a stretch of noise goes on through it."""
    spans, noise = union(*map(found.rhythm, _FIBRILLATION)), found.rhythm("NOISE")
    return union(spans, noise[np.isin(noise[:, 0], spans[:, 1])])


def _dry_strip(record: Record) -> NDArray[np.float64]:
    """Columns of millivolts, QRS flags, and the visual and the software artefact masks."""
    file = record.file("dat")
    advice = "Each line needs millivolts and three flags. Copy it again."
    try:
        table = np.loadtxt(file, delimiter=",", ndmin=2)
    except (OSError, ValueError) as error:
        raise InputError(f"{file} is no TELE strip ({error}). {advice}") from error
    if table.shape[1] != 4 or not np.isin(table[:, 1:], (0, 1)).all():
        raise InputError(f"{file} is no TELE strip. {advice}")
    return table


def _listed(file: Path, name: str) -> list[str]:
    """The cells after a record's name in a list of comma-separated lines, if it is there."""
    text = file.read_text(errors="replace") if file.is_file() else ""
    line = re.search(rf"^(?:\S*/)?{re.escape(name)},(.*)", text, re.M)
    return [cell.strip() for cell in line[1].split(",")] if line else []


def _alarm(record: Record) -> Alarm:
    header = record.file("hea").read_text(errors="replace")
    comments = re.search(r"^# *(\w+)\s+# *(True|False) alarm", header, re.M)
    match _listed(record.path.with_name("ALARMS"), record.name) or (comments and comments.groups()):
        case [kind, "0" | "1" | "True" | "False" as truth] if kind in _ALARM_KINDS:
            return Alarm(_ALARM_KINDS[kind], truth in ("1", "True"))
    raise InputError(
        f"Neither ALARMS nor the header of {record} gives its alarm's kind and truth. "
        "Copy ALARMS from the database."
    )


def _strip_rhythm(record: Record) -> str:
    header = record.file("hea").read_text(errors="replace")
    if diagnoses := re.search(r"^# *(?:Dx|<diagnoses>):(.*)", header, re.M | re.S):
        rhythms = (name for name, signs in _DIAGNOSES.items() if re.search(signs, diagnoses[1]))
        return next(rhythms, "OTHER")
    listing = record.path.with_name("REFERENCE-v3.csv")
    match _listed(listing, record.name):
        case [label] if label in _STRIP_RHYTHMS:
            return _STRIP_RHYTHMS[label]
    raise InputError(f"{listing} gives no class for {record.name}. Copy it from the database.")
