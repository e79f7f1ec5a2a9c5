"""From counts to the Teager envelope. Float reference of `ecg_input.c` and `ecg_signal.c`."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter, sosfilt

from edge_ecg.binding import lib
from edge_ecg.core.config import UNITS_PER_MV, Adc
from edge_ecg.filters import Filters, to_fixed
from edge_ecg.recording import GAP, Counts

UNITS_PER_UV = UNITS_PER_MV / 1000
SETTLING_TICKS = 5
_AVERAGE_TICKS = 12


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Rows of start and stop for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def bridge_gaps(counts: Counts, adc: Adc) -> NDArray[np.float64]:
    """Counts above the first good sample after each gap. Short gaps are filled in. Others are NaN,
    or infinite at a rail.

    Samples that still wait to be filled in at the end are left off.
    """
    reach, bridge = adc.reach, adc.bridge
    out: list[float] = []
    offset = None
    was_valid, railed, missing, debt, doubted = False, False, 0, 0, 0
    for sample in counts.tolist():
        in_reach = offset is None or -reach <= sample - offset < reach
        given = sample != GAP
        valid = given and in_reach
        if not adc.rail_low < sample < adc.rail_high:  # a clipped peak comes up to the rail
            sample = min(max(sample, adc.rail_low), adc.rail_high)
            step = (adc.rail_high - adc.rail_low) / 4
            valid = valid and offset is not None and abs(sample - offset - out[-1]) < step
        trusted, was_valid = valid and was_valid, valid
        if not trusted:
            doubted, missing, railed = sample, missing + 1, railed if valid else given
            if debt < bridge:
                debt += 1
            else:
                out += [np.inf if railed else np.nan] * missing
                offset, missing = None, 0
            continue
        if offset is None:
            out += [0.0] * missing
            offset = sample
        elif missing:
            median = sorted([out[-1], doubted - offset, sample - offset])[1]
            out += np.linspace(out[-1], median, missing + 1)[1:].tolist()
        missing, debt = 0, max(debt - 1, 0)
        out.append(sample - offset)
    return np.array(out, np.float64)


def resample(counts: Counts, adc: Adc, filters: Filters) -> NDArray[np.float64]:
    """Signal units at each tick, with the gaps of `bridge_gaps`."""
    smooth = bridge_gaps(counts, adc) * (UNITS_PER_MV / adc.counts_per_mv)
    for start, stop in _runs(np.isfinite(smooth)):
        smooth[start:stop] = sosfilt(filters.lowpass, smooth[start:stop])
    ticks = (((len(smooth) - 1) << 24) // adc.step_q24) + 1
    places = np.arange(max(ticks, 0), dtype=np.int64) * adc.step_q24 / 2**24
    after = np.ceil(places).astype(np.intp)
    finite = np.r_[0, np.where(np.isfinite(smooth), smooth, 0)]
    return smooth[after] + (finite[after + 1] - finite[after]) * (places - after)


def filter_ticks(
    values: NDArray[np.float64], valid: NDArray[np.bool_], filters: Filters
) -> dict[str, NDArray[np.float64]]:
    """Every stage after resampling. The high-pass starts afresh after ticks that are not valid."""
    settling = np.convolve(~valid, np.ones(SETTLING_TICKS))[: len(values)] > 0
    high = np.zeros(len(values))
    for start, stop in _runs(~settling):
        rest = values[start - 1] if start else 0.0
        high[start:stop] = sosfilt(filters.clean[:1], values[start:stop] - rest)
    limit = to_fixed(filters, lib.ECG_BIQUAD_BITS)["limit"] * 2**lib.ECG_COARSE_BITS
    limit *= filters.clean[0, 0]  # the core leaves the high-pass's gain to the first notch
    clean = sosfilt(filters.clean[1:], np.clip(high, -limit, limit))
    band = sosfilt(filters.band, clean)
    x = np.r_[0, 0, band] / UNITS_PER_UV
    teager = np.clip(x[1:-1] ** 2 - x[2:] * x[:-2], 0, 2.0**28)
    energy = lfilter(np.ones(_AVERAGE_TICKS), 1, teager)
    return {"resampled": values, "clean": clean, "band": band, "energy": energy}
