"""The feature library. Each module here that defines `FEATURES` is one feature set.

A feature is named "set.name". A set that runs on the device also has a C file in the core,
`ecg_feature_SET.c`, and its Python function is that file's float reference.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edge_ecg.core.binding import dtype_of, ffi, lib
from edge_ecg.errors import InputError

#: `ecg_context` with every field a float, for the reference.
FLOAT_CONTEXT = np.dtype(
    [
        (name, np.float64, dtype_of("ecg_context")[name].shape)
        for name in dtype_of("ecg_context").names or ()
    ]
)


@dataclass(frozen=True)
class FeatureSet:
    name: str
    names: tuple[str, ...]
    runs_on: Literal["device", "host"]
    #: From an array of `FLOAT_CONTEXT` to a row of values for each, in the C function's units.
    reference: Callable[[NDArray], NDArray[np.float64]]
    #: For a waveform: values are interleaved channels, and share one scaling.
    channels: int = 0

    @classmethod
    def from_columns(
        cls, name: str, columns: Callable[[NDArray], dict[str, NDArray[np.float64]]]
    ) -> "FeatureSet":
        """A device set whose reference returns named columns, in the C function's order."""
        names = tuple(columns(np.ones(1, FLOAT_CONTEXT)))
        return cls(name, names, "device", lambda beats: np.column_stack([*columns(beats).values()]))

    @property
    def features(self) -> list[str]:
        return [f"{self.name}.{name}" for name in self.names]

    def fixed_point(self, contexts: NDArray) -> NDArray[np.int16]:
        """The C function's values for an array of `ecg_context`."""
        contexts = np.ascontiguousarray(contexts, dtype_of("ecg_context"))
        values = np.empty((len(contexts), len(self.names)), np.int16)
        lib.host_features(
            ffi.addressof(lib, f"ecg_feature_{self.name}"),
            ffi.from_buffer("ecg_context[]", contexts),
            len(contexts),
            ffi.from_buffer("int16_t[]", values),
            len(self.names),
        )
        return values


@cache
def _module_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def _defined_in(module: str) -> FeatureSet | None:
    return getattr(importlib.import_module(f"{__name__}.{module}"), "FEATURES", None)


def feature_sets() -> list[FeatureSet]:
    """Every set, by name."""
    return [found for name in _module_names() if (found := _defined_in(name))]


@cache
def feature_set(name: str) -> FeatureSet:
    if name in _module_names() and (found := _defined_in(name)):
        return found
    known = ", ".join(found.name for found in feature_sets())
    raise InputError(f"There is no feature set '{name}'. Choose from: {known}.")


@cache
def locate(feature: str) -> tuple[FeatureSet, int]:
    """The set of a feature, and its place in it."""
    set_name, _, name = feature.partition(".")
    found = feature_set(set_name)
    if name not in found.names:
        raise InputError(f"There is no feature '{feature}'. The set has: {', '.join(found.names)}.")
    return found, found.names.index(name)


def require_device_features(features: Iterable[str]) -> None:
    """Refuse features that have no C, naming them."""
    if blocked := [name for name in features if locate(name)[0].runs_on != "device"]:
        more = f" and {len(blocked) - 12} more" if len(blocked) > 12 else ""
        raise InputError(
            f"These features run only on a host or Pi: {', '.join(blocked[:12])}{more}. "
            "Train the model on device features to export it."
        )


def compute(features: Sequence[str], contexts: NDArray) -> NDArray:
    """A column for each feature: by the C for the core's contexts, else by the float reference."""
    exact = contexts.dtype != FLOAT_CONTEXT
    values = np.empty((len(contexts), len(features)), np.int16 if exact else np.float64)
    places = [locate(name) for name in features]
    for found in {found for found, _ in places}:
        columns = [i for i, (other, _) in enumerate(places) if other is found]
        computed = found.fixed_point(contexts) if exact else found.reference(contexts)
        values[:, columns] = computed[:, [places[i][1] for i in columns]]
    return values
