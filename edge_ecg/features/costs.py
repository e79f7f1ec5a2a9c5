"""What each device set costs: instructions a beat on a Cortex-M4, counted in emulation."""

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from edge_ecg.errors import InputError
from edge_ecg.features import locate, require_device_features

COSTS_FILE = Path(__file__).with_name("costs.json")
MEASURE_COMMAND = "python -m firmware_export.feature_costs"


@cache
def set_costs() -> dict[str, int]:
    """By device set."""
    return json.loads(COSTS_FILE.read_text(encoding="utf-8"))["instructions"]


def instructions(features: Iterable[str]) -> int:
    """For these features together. A set is computed whole, so it is paid for once."""
    features = list(features)
    require_device_features(features)
    names = {locate(feature)[0].name for feature in features}
    if missing := sorted(names - set_costs().keys()):
        raise InputError(f"No cost is known for {', '.join(missing)}. Run: {MEASURE_COMMAND}")
    return sum(set_costs()[name] for name in names)
