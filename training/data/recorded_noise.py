"""Real noise and artefact for the generator, with as little of the heart in it as can be.

Baseline wander and muscle noise are the Noise Stress Test Database's `bw` and `ma`, where that is
present. Its electrode motion is in the test records, and is never used.
"""

import sys
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple, Self

import click
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from edge_ecg.cache import digest, remembered
from edge_ecg.databases import Record, read_signal
from edge_ecg.databases.spans import spans_where
from edge_ecg.files import data_folder
from edge_ecg.synthetic.noise import Noise, unit
from edge_ecg.synthetic.segment import RATE_HZ, Segment, Signal
from training.data import sources
from training.data.beats import leads_of, reference_of
from training.data.provenance import files_of

NOISE_STRESS = {"wander": Record("nstdb", "bw"), "muscle": Record("nstdb", "ma")}
#: Played this many times as fast, wander has the spectrum and the texture of electrode motion.
_HURRIES = ((4, 5, 6, 7), (8, 10, 12, 14))
_LOUD = 2.5  # times the height of the beats, which then hardly show
_SMALL_BEATS_MV = (
    0.6  # stands in where a lead is mostly dead, so that beats are not taken for noise
)
_SHORTEST_S, _FADE_S = 2, 0.1
_TEMPLATE_BEATS = 21  # whose median is a beat's own share of the signal
_BEFORE_S, _AFTER_S, _SLIP_S = 0.2, 0.45, 0.06  # around a mark, and how far it may be off
_HIGHPASS = signal.butter(1, 0.5, "highpass", fs=RATE_HZ, output="sos")


class NoiseRecords(NamedTuple):
    """Small enough to send to a worker, which loads it once."""

    records: tuple[Record, ...]
    key: str  #: stands for their content, and this module's code

    @classmethod
    def of(cls, artefacts: Sequence[Record] = ()) -> Self:
        """The Noise Stress Test's noise, and these. It says, once, if the former is missing."""
        present = [one for one in NOISE_STRESS.values() if (data_folder() / f"{one}.hea").is_file()]
        if len(present) < len(NOISE_STRESS):
            _note_missing(data_folder())
        records = (*present, *artefacts)
        return cls(records, digest(files_of(records), sys.modules[__name__], sources))

    def load(self) -> Noise:
        return _load(self)


@cache
def _note_missing(folder: Path) -> None:
    click.echo(
        f"Note: the noise recordings nstdb/bw and nstdb/ma are not in {folder}, so generated "
        "noise stands in for them and the model will differ. To add them, run: edge-ecg data nstdb",
        err=True,
    )


@lru_cache(maxsize=2)
def _load(noise: NoiseRecords) -> Noise:
    return Noise(remembered(lambda: _tapes(noise.records), noise.key))


def _tapes(records: Sequence[Record]) -> dict[str, list[NDArray]]:
    """By kind, one for each database, so that a large one does not drown the others."""
    pieces: dict[tuple[str, str], list[Signal]] = {}
    for record in records:
        if kind := next((k for k, one in NOISE_STRESS.items() if one == record), ""):
            lead = read_signal(record)
            x = signal.resample_poly(
                lead.millivolts(), RATE_HZ, round(lead.rate_hz), padtype="edge"
            )
            pieces[kind, record.database] = [x]
            for hurries in _HURRIES if kind == "wander" else ():
                pieces["motion", str(hurries)] = [signal.resample_poly(x, 1, k) for k in hurries]
            continue
        reference = reference_of(record)
        if (reference.alarm and reference.alarm.true) or "OTHER" in reference.rhythms:
            continue  # what is loud in these may be the heart's own doing
        source = sources.source_of(record, leads_of(record)[:1], reference)
        if reference.origin.healthy and len(source.beats_s):
            pieces.setdefault(("gait", record.database), []).append(without_beats(source))
        else:
            pieces.setdefault(("motion", record.database), []).extend(loud_stretches(source))
    tapes: dict[str, list[NDArray]] = {}
    for (kind, _), some in pieces.items():
        if some:
            tape = some[0] if kind in NOISE_STRESS else np.concatenate([*map(_faded, some)])
            tapes.setdefault(kind, []).append(tape.astype(np.float32))
    return tapes


def _faded(x: Signal) -> Signal:
    window = signal.windows.tukey(len(x), 2 * _FADE_S * RATE_HZ / len(x))
    return np.asarray(unit(signal.sosfiltfilt(_HIGHPASS, x)) * window)


def loud_stretches(source: Segment) -> list[Signal]:
    """Where no beat is marked, and the signal is far larger than the beats."""
    x = source.millivolts[: int(source.seconds) * RATE_HZ, 0].astype(np.float64)
    ranges = np.ptp(x.reshape(-1, RATE_HZ), axis=1)
    beats_mv = (
        source.amplitude_mv if len(source.beats_s) else max(np.median(ranges), _SMALL_BEATS_MV)
    )
    loud = (ranges > _LOUD * beats_mv) & ~source.at(np.arange(len(ranges)) + 0.5)["marked"]
    return [x[a * RATE_HZ : b * RATE_HZ] for a, b in spans_where(loud) if b - a >= _SHORTEST_S]


def without_beats(source: Segment) -> Signal:
    """What remains when the median of the neighbouring beats is taken from each beat."""
    x = signal.sosfiltfilt(_HIGHPASS, source.millivolts[:, 0].astype(np.float64))
    before, after, slip = (round(seconds * RATE_HZ) for seconds in (_BEFORE_S, _AFTER_S, _SLIP_S))
    marks = source.sample[
        (source.sample > before + 2 * slip) & (source.sample < len(x) - 2 * after)
    ]
    slopes, qrs, shifts = np.gradient(x), np.arange(-slip, slip + 1), np.arange(-slip, slip + 1)
    for _ in range(2):  # the marks wander between R and S
        usual = np.median(slopes[marks[:, None] + qrs], axis=0)
        marks = (
            marks + shifts[(slopes[marks[:, None, None] + shifts[:, None] + qrs] @ usual).argmax(1)]
        )
    offsets = np.arange(-before, after)
    templates = ndimage.median_filter(x[marks[:, None] + offsets], (_TEMPLATE_BEATS, 1))
    heart = np.zeros(len(x))
    for mark, template in zip(marks, templates, strict=True):  # the later beat wins an overlap
        heart[mark + offsets] = template
    return np.asarray(x - ndimage.gaussian_filter1d(heart, 0.5))
