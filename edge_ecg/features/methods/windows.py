"""What a host feature set is given: a batch of windows on one denoised lead."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch

from edge_ecg.features.methods.delineation import Waves, delineate
from edge_ecg.features.methods.summaries import defined_median

LONGEST_RR_S = 3.0
RECENT_BEATS = 10
_MARGIN_S = LONGEST_RR_S + 1
_WELCH_S = 2.0


@dataclass(frozen=True)
class Windows:
    signal: NDArray[np.float32]
    rate_hz: float
    beats: NDArray[np.int64]  #: every R peak of the recording; some lie outside `signal`
    rr_s: NDArray[np.float64]  #: the interval that ends at each, or NaN
    start: NDArray[np.int64]  #: of each window
    width: int
    first: NDArray[np.int64]  #: a window's beats are beats[first:stop]
    stop: NDArray[np.int64]
    segments: bool = False  #: otherwise each window has one beat
    stretch: bool = False  #: `samples` run from 0 to 1

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def samples(self) -> NDArray[np.float64]:
        """A row a window. Beyond the ends of the recording its last sample is held."""
        places = self.start[:, None] + np.arange(self.width)
        rows = self.signal.take(places, mode="clip").astype(np.float64)
        if self.stretch:
            rows -= rows.min(axis=1, keepdims=True)
            rows /= np.maximum(rows.max(axis=1, keepdims=True), 1e-12)
        return rows

    @cached_property
    def spectrum(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Frequencies, and the power of each window at them, by Welch's method."""
        length = min(round(_WELCH_S * self.rate_hz), self.width)
        hz, density = welch(self.samples, self.rate_hz, nperseg=length)
        return hz, density * hz[1]

    @property
    def own(self) -> slice:
        """The beats of all these windows, as a slice of `beats`."""
        return slice(int(self.first[0]), int(self.stop[-1]))

    @cached_property
    def intervals(self) -> NDArray[np.float64]:
        """`rr_s` with pauses cut short, so that one cannot swamp a statistic."""
        return np.minimum(self.rr_s, LONGEST_RR_S)

    @cached_property
    def rhythms(self) -> NDArray[np.float64]:
        """A row a window, padded with NaN: a segment's intervals, or the last ten up to a beat."""
        first = self.first + 1 if self.segments else self.stop - RECENT_BEATS
        return _rows(self.intervals, first, self.stop)

    @cached_property
    def waves(self) -> Waves:
        """The P, QRS and T waves of the `own` beats."""
        # With their neighbours, so that it does not matter where a batch ends.
        lead_in = min(self.own.start, 2)
        around = slice(self.own.start - lead_in, self.own.stop + 2)
        before, after = self.intervals[around], np.append(self.intervals[1:], np.nan)[around]
        waves = delineate(self.signal, self.rate_hz, self.beats[around], before, after)
        return waves.part(slice(lead_in, self.own.stop - around.start))

    def by_window(self, values: NDArray) -> NDArray[np.float64]:
        """Values of the `own` beats with a new second axis: each window's, padded with NaN."""
        return _rows(values, self.first - self.first[0], self.stop - self.first[0])

    def typical(self, values: NDArray) -> NDArray[np.float64]:
        """From values of the `own` beats to each window's: the median of those defined."""
        if not self.segments:
            return values
        return defined_median(np.moveaxis(self.by_window(values), 1, -1))

    def batches(self, signal: NDArray, samples: int) -> Iterator[tuple[slice, "Windows"]]:
        """The same windows on `signal`, in runs of about so many samples."""
        size, margin = max(samples // max(self.width, 1), 1), round(_MARGIN_S * self.rate_hz)
        for at in range(0, len(self), size):
            rows = slice(at, at + size)
            start = self.start[rows]
            low = max(start[0] - margin, 0)
            batch = replace(
                self,
                signal=signal[low : start[-1] + self.width + margin],
                beats=self.beats - low,
                start=start - low,
                first=self.first[rows],
                stop=self.stop[rows],
            )
            yield rows, batch

    @cached_property
    def digest(self) -> bytes:
        """Of everything that a feature can depend on."""
        arrays = (self.signal, self.beats, self.rr_s, self.start, self.first, self.stop)
        sizes = [len(array) for array in arrays]
        settings = (float(self.rate_hz), self.width, self.segments, self.stretch, sizes)
        digest = hashlib.sha256(repr(settings).encode())
        for array in arrays:
            digest.update(array.tobytes())
        return digest.digest()


def _rows(values: NDArray, first: NDArray[np.int64], stop: NDArray[np.int64]) -> NDArray:
    places = first[:, None] + np.arange(max((stop - first).max(), 2))
    padded = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])
    return padded[np.where((places >= 0) & (places < stop[:, None]), places, -1)]
