"""Analysis of a signal that arrives in pieces."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from edge_ecg.analysis.api import naming_arguments
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.readers.series import as_values
from edge_ecg.readers.source import Values
from edge_ecg.readers.survey import QRS_MV, WINDOW_S, survey
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.results import STATES, Beats, Change, Edge, Findings

#: No electrode is this far off zero, so a level beyond it is in counts.
_LARGEST_OFFSET_MV = 50_000
_GLANCE_S = 2.0  # holds a beat, and ends before the core reports one
_SAME_BEAT_S = 0.1


class Stream:
    """Takes samples in chunks of any size; the results do not depend on the sizes.

    Samples are millivolts, or ADC counts if `counts_per_mv` is given. NaN is a lost sample.
    If the first seconds of an ECG show that they are neither, it warns and estimates the gain.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        counts_per_mv: float | None = None,
        model: str | Path | Bundle | None = None,
        limits: Limits | None = None,
    ) -> None:
        with naming_arguments():
            bundle = load_bundle(model)
            if bundle.manifest.host:
                raise InputError(
                    f"The model {bundle.manifest.name} needs a whole recording. "
                    "Use edge_ecg.analyze."
                )
            gain = FINE_COUNTS_PER_MV if counts_per_mv is None else counts_per_mv
            self._core = CoreStream(bundle, Adc(float(rate_hz), gain), limits)
        self._new_core = partial(
            CoreStream, bundle, Adc(float(rate_hz), FINE_COUNTS_PER_MV), limits
        )
        self._rate_hz, self._per_mv = float(rate_hz), counts_per_mv or 1.0
        self._scale, self._zero = gain / self._per_mv, 0.0
        #: The samples by which to check the gain next; None once it is settled.
        self._window: Values | None = np.empty(0)
        self._first, self._last_beat = (
            0,
            -np.inf,
        )  # the core's first sample, and the last beat given
        self._held: list[Findings] = []
        self._open: dict[str, int] = {}

    def push(self, samples: ArrayLike) -> Findings:
        """Take samples. Returns the new `beats`, episode `edges` and `changes` of state."""
        values = np.atleast_1d(np.squeeze(samples))
        if values.ndim > 1 or values.dtype.kind not in "iuf":
            raise InputError("A stream takes one lead, as a flat array of numbers.")
        rest, found = as_values(values), []
        length = round(WINDOW_S * self._rate_hz)
        while self._window is not None and len(rest):
            part, rest = np.split(rest, [length - len(self._window)])
            self._held.append(self._pushed(part))
            self._window = np.concatenate([self._window, part])
            if self._begins_plausibly(self._window):
                found += self._released()
            if len(self._window) == length:
                found += self._check_gain(self._window)
        return Findings.join([*found, self._reported(self._pushed(rest))])

    def finish(self) -> Findings:
        """End the signal. Returns the last beats, and the ends of open episodes."""
        found = [] if self._window is None else self._check_gain(self._window)
        self._window = None
        return Findings.join([*found, self._reported(self._core.finish())])

    def _begins_plausibly(self, window: Values) -> bool:
        """If not, what the core finds in this window waits until the gain has been checked."""
        first = window[: round(_GLANCE_S * self._rate_hz)]
        valid = first[np.isfinite(first)] / self._per_mv
        if len(first) == len(window) or not len(valid):
            return False
        return bool(QRS_MV[0] <= np.ptp(valid) <= QRS_MV[1])

    def _released(self) -> list[Findings]:
        held, self._held = self._held, []
        return [self._reported(found) for found in held]

    def _check_gain(self, window: Values) -> list[Findings]:
        """Where the gain is wrong, a new core starts over from this window."""
        seen = survey([window], self._rate_hz)
        offset = seen.is_ecg and self._scale > 1 and abs(seen.level) > _LARGEST_OFFSET_MV
        wrong = offset or seen.belies(self._per_mv)
        released = [] if wrong else self._released()
        self._window = None if seen.is_ecg else np.empty(0)
        if not wrong:
            return released
        warnings.warn(
            f"The samples would make a QRS {seen.height / self._per_mv:.3g} mV high on a level of "
            f"{seen.level / self._per_mv:.3g} mV, so the gain was estimated from the signal. Give "
            "millivolts, or counts with their counts_per_mv (1000 for microvolts).",
            stacklevel=3,
        )
        self._first = self._core.samples - len(window)
        ends = [Edge(max(at, self._first), kind, False) for kind, at in self._open.items()]
        self._core, self._scale, self._zero = (
            self._new_core(),
            FINE_COUNTS_PER_MV / seen.per_mv,
            seen.level,
        )
        found = self._reported(self._pushed(window))
        afresh = [Change(self._first, STATES[0], "")]
        return [replace(found, edges=[*ends, *found.edges], changes=[*afresh, *found.changes])]

    def _pushed(self, values: Values) -> Findings:
        return self._core.push(to_counts(values - self._zero, self._scale))

    def _reported(self, found: Findings) -> Findings:
        """At the stream's own count of samples, without the beats that an earlier core gave."""
        beats = replace(found.beats, sample=found.beats.sample + self._first)
        new = beats.sample > self._last_beat + _SAME_BEAT_S * self._rate_hz
        if self._window is not None:
            self._last_beat = max([self._last_beat, *beats.sample[-1:]])
        elif not new.all():
            beats = Beats(*(values[new] for values in vars(beats).values()))
        edges = [edge._replace(sample=edge.sample + self._first) for edge in found.edges]
        for sample, kind, active in edges:
            self._open.pop(kind, None)
            if active:
                self._open[kind] = sample
        changes = [one._replace(sample=one.sample + self._first) for one in found.changes]
        return Findings(beats, edges, changes=changes)
