"""From counts to the Teager envelope, on whole arrays. Twin of `ecg_input.c` and `ecg_signal.c`."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter, sosfilt

from edge_ecg.core.config import UNITS_PER_MV, Adc
from edge_ecg.filters import Filters
from edge_ecg.recording import Counts

UNITS_PER_UV = UNITS_PER_MV / 1000
_SETTLING_TICKS = 5
_AVERAGE_TICKS = 12


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Rows of start and stop for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def resample(counts: Counts, adc: Adc, filters: Filters) -> NDArray[np.float64]:
    """Signal units at each tick, NaN where the input was not valid."""
    gain = UNITS_PER_MV / adc.counts_per_mv
    smooth = np.full(len(counts), np.nan)
    for start, stop in _runs((counts > adc.rail_low) & (counts < adc.rail_high)):
        while start < stop:  # a sample out of range is dropped, and the next one is the new offset
            x = counts[start:stop].astype(np.float64) - counts[start]
            beyond = (x < -adc.reach) | (x >= adc.reach)
            x = x[: beyond.argmax()] if beyond.any() else x
            smooth[start : start + len(x)] = sosfilt(filters.lowpass, x * gain)
            start += len(x) + 1
    ticks = (((len(counts) - 1) << 24) // adc.step_q24) + 1
    places = np.arange(max(ticks, 0), dtype=np.int64) * adc.step_q24 / 2**24
    after = np.ceil(places).astype(np.intp)
    known = np.nan_to_num(smooth)
    values = known[after] + (known[after] - np.r_[0, known][after]) * (places - after)
    # A tick is spoilt by any invalid sample from the previous tick's last one on.
    invalid = np.r_[0, np.cumsum(np.isnan(smooth))]
    values[invalid[after + 1] > invalid[np.r_[0, after][:-1]]] = np.nan
    return values


def filter_ticks(
    values: NDArray[np.float64], valid: NDArray[np.bool_], filters: Filters
) -> dict[str, NDArray[np.float64]]:
    """Every stage after resampling. The filters start afresh after ticks that are not valid."""
    settling = np.convolve(~valid, np.ones(_SETTLING_TICKS))[: len(values)] > 0
    clean = np.zeros(len(values))
    for start, stop in _runs(~settling):
        rest = values[start - 1] if start else 0.0
        clean[start:stop] = sosfilt(filters.clean, values[start:stop] - rest)
    band = sosfilt(filters.band, clean)
    x = np.r_[0, 0, band] / UNITS_PER_UV
    teager = np.clip(x[1:-1] ** 2 - x[2:] * x[:-2], 0, 2.0**28)
    energy = lfilter(np.ones(_AVERAGE_TICKS), 1, teager)
    return {"resampled": values, "clean": clean, "band": band, "energy": energy}
