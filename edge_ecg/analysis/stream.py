"""Analysis of a signal that arrives in pieces."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.results import Findings


class Stream:
    """Takes samples in chunks of any size; the results do not depend on the sizes.

    Samples are millivolts, or ADC counts if `counts_per_mv` is given. NaN is a lost sample.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        counts_per_mv: float | None = None,
        model: str | Path | Bundle | None = None,
        limits: Limits | None = None,
    ) -> None:
        bundle = load_bundle(model)
        if bundle.manifest.host:
            raise InputError(
                f"The model {bundle.manifest.name} needs a whole recording. Use edge_ecg.analyze."
            )
        self._scale = FINE_COUNTS_PER_MV if counts_per_mv is None else 1.0
        adc = Adc(float(rate_hz), FINE_COUNTS_PER_MV if counts_per_mv is None else counts_per_mv)
        self._core = CoreStream(bundle, adc, limits)

    def push(self, samples: ArrayLike) -> Findings:
        """Take more samples. Returns the `beats` and episode `edges` that are now known."""
        values = np.atleast_1d(np.squeeze(samples))
        if values.ndim > 1 or values.dtype.kind not in "iuf":
            raise InputError("A stream takes one lead, as a flat array of numbers.")
        return self._core.push(to_counts(np.ma.filled(values.astype(float), np.nan), self._scale))

    def finish(self) -> Findings:
        """End the signal. Returns the last beats, and the ends of open episodes."""
        return self._core.finish()
