"""The `ecg_config` for a model and an ADC, as a description (see `binding`)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_ecg import filters
from edge_ecg.binding import Symbol, ffi, lib
from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import PLAIN_ARBITER, RATE_HZ, FrontEnd, Scorer
from edge_ecg.core.stage_features import (
    AF_FEATURES,
    ARBITER_FEATURES,
    DETECTOR_FEATURES,
    describe_scorer,
)
from edge_ecg.core.wave_model import describe_wave
from edge_ecg.errors import InputError
from edge_ecg.features import locate, require_device_features
from edge_ecg.limits import Limits
from edge_ecg.recording import GAP, check_rate

UNITS_PER_MV = 4096 * 1000  # of the core's filters
#: Samples that are not valid are filled in, for about this long.
LONGEST_BRIDGE_S = 0.05
_LEAST_BACKLOG_TICKS = 8
_LOWEST_GAIN, _HIGHEST_GAIN = 1.0, 1e7


@dataclass(frozen=True)
class Adc:
    """What the core must know of its input. Counts at or beyond the rails are not valid."""

    rate_hz: float
    counts_per_mv: float
    rail_low: int = GAP
    rail_high: int = -(GAP + 1)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():  # NumPy's scalars would not go into JSON or C
            object.__setattr__(self, name, value.item() if isinstance(value, np.generic) else value)
        check_rate(self.rate_hz)
        if not _LOWEST_GAIN <= self.counts_per_mv <= _HIGHEST_GAIN:
            raise InputError(
                f"A gain of {self.counts_per_mv:g} counts per mV is outside {_LOWEST_GAIN:g} to "
                f"{_HIGHEST_GAIN:,.0f}. Check the gain and its unit."
            )
        if not GAP <= self.rail_low < self.rail_high < -GAP:
            raise InputError("The ADC's rails must be a lower and then a higher 32-bit count.")

    @property
    def reach(self) -> int:
        """Counts from the first sample, 131 mV, beyond which the filters lack headroom."""
        return min(int(2**29 / UNITS_PER_MV * self.counts_per_mv), 2**27)

    @property
    def bridge(self) -> int:
        """Most samples in a row that are filled in: those lost, and the one doubted after them.

        With the next good sample they fit the smallest backlog.
        """
        fitting = int(self.rate_hz * _LEAST_BACKLOG_TICKS / RATE_HZ) - 1
        return min(round(LONGEST_BRIDGE_S * self.rate_hz) + 1, fitting)

    @property
    def step_q24(self) -> int:
        """Input samples a tick."""
        return round(self.rate_hz / RATE_HZ * 2**24)


def describe_config(
    model: Bundle | FrontEnd, adc: Adc, limits: Limits | None = None, kernels: str = "host"
) -> dict[str, Any]:
    """Every constant of the pipeline. A bare front end finds beats and labels them all Q."""
    front_end = model.manifest.front_end if isinstance(model, Bundle) else model
    designed = filters.design(front_end, adc.rate_hz)
    fixed = filters.to_fixed(designed, lib.ECG_BIQUAD_BITS)
    if max(fixed["highpass"]) >= 2**17:
        raise _mismatch("its high-pass cuts into the QRS complex's band")
    gain = UNITS_PER_MV / adc.counts_per_mv / 4  # the low-pass sums four samples
    shift = max(math.frexp(gain * (1 + 2**-15))[1] - 1, 0)
    return {
        "step_q24": adc.step_q24,
        "shift": shift,
        "gain_q15": round(gain / 2**shift * 2**15),
        "reach": adc.reach,
        "bridge": adc.bridge,
        "rail_low": adc.rail_low,
        "rail_high": adc.rail_high,
        **fixed,
        "delay": round(designed.delay_s * 1024),
        "limits": describe_limits("ecg_limits", limits or Limits()),
        "critical_rates": front_end.critical_rates,
        "critical_limits": describe_limits("ecg_critical_limits", limits or Limits()),
        **_describe_waveform(front_end, kernels),
        "detector": _scorer("detector", front_end.detector, DETECTOR_FEATURES, 2),
        **({"af": _scorer("AF scorer", front_end.af, AF_FEATURES, 1)} if front_end.af else {}),
        **(_describe_classifier(model, kernels) if isinstance(model, Bundle) else {}),
    }


def describe_limits(ctype: str, limits: Limits) -> dict[str, int]:
    """The limits that one of the core's two structs holds."""
    return {name: getattr(limits, name) for name, _ in ffi.typeof(ctype).fields}


def _describe_waveform(front_end: FrontEnd, kernels: str) -> dict[str, Any]:
    if front_end.waveform is None:
        return {}
    return {
        "wave": describe_wave(front_end.waveform, kernels),
        "arbiter": _scorer("arbiter", front_end.arbiter or PLAIN_ARBITER, ARBITER_FEATURES, 1),
    }


def _scorer(title: str, scorer: Scorer, features: tuple[str, ...], outputs: int) -> dict[str, Any]:
    if not scorer.cues or scorer.outputs != outputs:
        raise _mismatch(f"its {title} has another shape than the core's")
    if unknown := [name for name in scorer.cues if name not in features]:
        raise InputError(
            f"The model's {title} needs the cue {unknown[0]!r}, which this edge-ecg does not "
            "compute. Upgrade edge-ecg."
        )
    return describe_scorer(scorer, features)


def _describe_classifier(bundle: Bundle, kernels: str) -> dict[str, Any]:
    manifest = bundle.manifest
    require_device_features([name for tensor in manifest.inputs for name in tensor.features])
    if manifest.host:
        raise InputError(
            "This model's denoiser, detector and window (its [host] table) run only on a host or "
            "Pi. Train it without that table to export it."
        )
    network = bundle.network
    labels = "".join(manifest.classes)
    if not len(labels) == len(manifest.classes) == len(manifest.aami) == network.output.size:
        raise _mismatch("it needs one letter and one AAMI class for each output")
    if not all("!" <= letter <= "~" for letter in labels) or set(manifest.aami) - set("NSVFQ|"):
        raise _mismatch("its classes must be ASCII, and its AAMI classes N, S, V, F, Q or |")
    sizes = {tensor.name: len(tensor.features) for tensor in manifest.inputs}
    if sizes != {name: tensor.size for name, tensor in network.inputs.items()}:
        raise _mismatch("the manifest's inputs are not the network's")
    features = [
        {"compute": Symbol(f"ecg_feature_{name}"), "scalings": runs, "scaling_count": len(runs)}
        for name, runs in _scalings(bundle).items()
    ]
    return {
        "features": features,
        "feature_count": len(features),
        "network": network.describe(kernels),
        "labels": labels,
        "aami": manifest.aami,
        "margin_shift": manifest.confidence.margin_shift,
        "confidence": manifest.confidence.table,
    }


def _scalings(bundle: Bundle) -> dict[str, list[dict[str, int]]]:
    """By feature set, the runs of neighbouring values that are quantized alike."""
    by_set: dict[str, list[dict[str, int]]] = {}
    for source in bundle.manifest.inputs:
        tensor = bundle.network.inputs[source.name]
        for i, name in enumerate(source.features):
            feature_set, index = locate(name)
            factor = 1 / (source.scale[i] * tensor.scale)
            shift = min(13 - math.frexp(factor)[1], 28)
            if shift < 0 or abs(source.center[i]) > 32767:
                raise _mismatch(f"the scaling of {name} is out of range")
            scaling = {
                "center": round(source.center[i]),
                "multiplier": round(factor * 2**shift),
                "shift": shift,
                "zero_point": tensor.zero_point,
            }
            runs = by_set.setdefault(feature_set.name, [])
            count = runs[-1]["count"] if runs else 0
            start = {"target": tensor.offset + i - count, "first": index - count, "count": count}
            if runs and count < 255 and runs[-1] == scaling | start:
                runs[-1]["count"] += 1
            else:
                runs.append(scaling | {"target": tensor.offset + i, "first": index, "count": 1})
    return by_set


def _mismatch(cause: str) -> InputError:
    return InputError(f"The model does not fit the core: {cause}. Copy or build the bundle again.")
