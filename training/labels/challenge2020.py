"""The nine diagnoses of the PhysioNet/CinC Challenge 2020's first phase, and its metric."""

import csv
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from edge_ecg.databases import Record
from edge_ecg.errors import InputError
from training.labels import SegmentLabels, decide

#: SNOMED CT codes. The first phase's headers give the class's name instead.
CODES = {
    "Normal": ("426783006",),
    "AF": ("164889003",),
    "I-AVB": ("270492004",),
    "LBBB": ("164909002",),
    "RBBB": ("59118001", "713427006"),
    "PAC": ("284470004", "63593006"),
    "PVC": ("164884008", "427172004", "17338001"),
    "STD": ("429622005",),
    "STE": ("164931005",),
}
#: The Challenge's rewards (Perez Alday et al. 2020) among the first six. It did not score the codes
#: that its training set gives the other three.
REWARDS = np.array(
    [
        [1.0, 0.25, 0.45, 0.275, 0.35, 0.4125],
        [0.25, 1.0, 0.3, 0.475, 0.4, 0.3375],
        [0.45, 0.3, 1.0, 0.325, 0.4, 0.4625],
        [0.275, 0.475, 0.325, 1.0, 0.425, 0.3625],
        [0.35, 0.4, 0.4, 0.425, 1.0, 0.4375],
        [0.4125, 0.3375, 0.4625, 0.3625, 0.4375, 1.0],
    ]
)


def challenge_score(truth: NDArray[np.bool_], given: NDArray[np.bool_]) -> float:
    """1 for the right diagnoses, and 0 for calling every record normal."""
    truth, given = truth[:, : len(REWARDS)], given[:, : len(REWARDS)]

    def reward(answers: NDArray[np.bool_]) -> float:
        involved = np.maximum((truth | answers).sum(axis=1, keepdims=True), 1)
        return float((truth @ REWARDS * answers / involved).sum())

    idle = reward(np.broadcast_to(np.arange(len(REWARDS)) == 0, truth.shape))
    best = reward(truth)
    return (reward(given) - idle) / (best - idle) if best != idle else 0.0


class Challenge2020(SegmentLabels, frozen=True, tag="challenge-2020"):
    """Diagnoses come from the header's `#Dx:` line, or from `labels.csv` in the record's folder.

    Sinus rhythm is Normal only without any of the other eight, as in the Challenge's first set.
    """

    multi_label: ClassVar[bool] = True
    whole_record: ClassVar[bool] = True

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(CODES)

    def of_segments(self, record: Record, start: NDArray, end: NDArray) -> NDArray[np.bool_]:
        given = set(_diagnoses(record))
        flags = np.array([bool(given & {name, *codes}) for name, codes in CODES.items()])
        flags[0] &= not flags[1:].any()
        return np.tile(flags, (len(start), 1))

    def thresholds(self, logits: NDArray, truth: NDArray[np.bool_]) -> tuple[float, ...]:
        def score(threshold: float) -> float:
            return challenge_score(truth, decide(logits, [threshold]))

        return (float(max(np.arange(0, -3, -0.25), key=score)),) * len(CODES)

    def metrics(self, truth: NDArray[np.bool_], given: NDArray[np.bool_]) -> dict[str, float]:
        return {"challenge_score": challenge_score(truth, given)}


def _diagnoses(record: Record) -> list[str]:
    header = record.path.with_name(f"{record.name}.hea")
    for line in header.read_text(encoding="utf-8", errors="replace").splitlines():
        key, _, codes = line.partition(":")
        if key.replace(" ", "") == "#Dx":
            return codes.replace(",", " ").split()
    table = header.with_name("labels.csv")
    if table.is_file() and record.name in (rows := _rows(table, table.stat().st_mtime_ns)):
        return rows[record.name]
    raise InputError(
        f"{record} has no diagnosis. Add a '#Dx:' line to its header, or a row of the record's "
        "name and its SNOMED codes to labels.csv."
    )


@lru_cache(4)
def _rows(table: Path, modified: int) -> dict[str, list[str]]:
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return {
            row[0]: " ".join(row[1:]).replace(",", " ").split() for row in csv.reader(file) if row
        }
