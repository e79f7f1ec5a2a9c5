"""The stored names of the learned stages' inputs, in the core's order. See the C headers."""

from typing import Any

from edge_ecg.binding import ffi
from edge_ecg.bundle.front_end import Scorer

#: Bundles hold these names, where the core has others.
_STORED = {
    "non_ecg": "foreign",
    "wave_non_ecg": "wave_foreign",
    "wave_competitor": "wave_rival",
    "non_ecg_sum": "doubt",
}


def _names(enum: str, prefix: str) -> tuple[str, ...]:
    members = sorted(ffi.typeof(f"enum {enum}").elements.items())
    names = (name.removeprefix(prefix).lower() for _, name in members[:-1])  # but the count
    return tuple(_STORED.get(name, name) for name in names)


DETECTOR_FEATURES = _names("ecg_detector_feature", "ECG_DETECTOR_")
ARBITER_FEATURES = DETECTOR_FEATURES + _names("ecg_arbiter_feature", "ECG_ARBITER_")
AF_FEATURES = _names("ecg_af_feature", "ECG_AF_")
WAVE_INPUTS = _names("ecg_wave_input", "ECG_WAVE_IN_")
WAVE_OUTPUTS = _names("ecg_wave_output", "ECG_WAVE_OUT_")


def describe_scorer(scorer: Scorer, features: tuple[str, ...]) -> dict[str, Any]:
    """The `ecg_scorer` that takes these features."""
    arranged = scorer.arranged(features)
    fields = ("inputs", "hidden", "outputs", "weights", "biases")
    return {name: getattr(arranged, name) for name in fields}
