"""The feature library. Each module here that defines `FEATURES` is one feature set.

A feature is named "set.name". A set that runs on the device also has a C file in the core,
`ecg_feature_SET.c`, and its Python function is that file's float reference. A host
set measures the windows that a host pipeline (`offline`) cuts, with the help of `methods`.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import dtype_of, ffi, lib
from edge_ecg.errors import InputError

if TYPE_CHECKING:
    from edge_ecg.features.methods.windows import Windows

#: `ecg_context` with every field a float, for the reference.
FLOAT_CONTEXT = np.dtype(
    [
        (name, np.float64, dtype_of("ecg_context")[name].shape)
        for name in dtype_of("ecg_context").names or ()
    ]
)


@dataclass(frozen=True, eq=False)
class FeatureSet:
    name: str
    names: tuple[str, ...]
    runs_on: Literal["device", "host"]
    #: A row of values for each of a host set's `Windows`, or for each of a device set's
    #: `FLOAT_CONTEXT` in the C function's units.
    reference: Callable[[Any], NDArray[np.float64]]
    #: For a waveform: values are interleaved channels, and share one scaling.
    channels: int = 0
    #: Whether a pipeline with several leads takes it from each, as "set.name@LEAD".
    per_lead: bool = False
    #: Whether it has one value for each sample, and so only as many as the window is wide.
    sampled: bool = False

    @classmethod
    def from_columns(
        cls, name: str, columns: Callable[[NDArray], dict[str, NDArray[np.float64]]]
    ) -> "FeatureSet":
        """A device set whose reference returns named columns, in the C function's order."""
        names = tuple(columns(np.ones(1, FLOAT_CONTEXT)))
        return cls(name, names, "device", lambda beats: np.column_stack([*columns(beats).values()]))

    @classmethod
    def on_host(
        cls,
        name: str,
        names: Iterable[str],
        columns: Callable[["Windows"], list[NDArray]],
        per_lead: bool = True,
    ) -> "FeatureSet":
        """A host set whose function returns a column for each name."""

        def rows(windows: "Windows") -> NDArray[np.float64]:
            return np.column_stack(columns(windows))

        return cls(name, tuple(names), "host", rows, per_lead=per_lead)

    @property
    def features(self) -> list[str]:
        return [f"{self.name}.{name}" for name in self.names]

    def measure(self, windows: "Windows") -> NDArray[np.float32]:
        """A host set's values. Whatever has no finite value is undefined, and marked by NaN."""
        with np.errstate(all="ignore"):
            values = self.reference(windows).astype(np.float32)
        values[np.isinf(values)] = np.nan
        return values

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


def feature_sets(runs_on: Literal["device", "host"] | None = None) -> list[FeatureSet]:
    """Every set, or those that run in one place, by name."""
    every = [found for name in _module_names() if (found := _defined_in(name))]
    return [found for found in every if runs_on in (None, found.runs_on)]


@cache
def feature_set(name: str) -> FeatureSet:
    if name in _module_names() and (found := _defined_in(name)):
        return found
    known = ", ".join(found.name for found in feature_sets())
    raise InputError(f"There is no feature set '{name}'. Choose from: {known}.")


@cache
def locate(feature: str) -> tuple[FeatureSet, int]:
    """The set of a feature, and its place in it."""
    set_name, _, name = feature.partition("@")[0].partition(".")
    found = feature_set(set_name)
    if name not in found.names:
        raise InputError(f"There is no feature '{feature}'. The set has: {_some(found.names, 40)}.")
    return found, found.names.index(name)


def require_device_features(features: Iterable[str]) -> None:
    """Refuse features that have no C, naming them."""
    if blocked := [name for name in features if locate(name)[0].runs_on != "device"]:
        by_set: dict[str, list[str]] = {}
        for name in blocked:
            by_set.setdefault(locate(name)[0].name, []).append(name)
        listed = "; ".join(_some(names, max(12 // len(by_set), 3)) for names in by_set.values())
        raise InputError(
            f"These features run only on a host or Pi: {listed}. "
            "Train the model on device features to export it."
        )


def compute(features: Sequence[str], contexts: NDArray) -> NDArray:
    """A column for each feature: by the C for the core's contexts, else by the float reference."""
    require_device_features(features)
    exact = contexts.dtype != FLOAT_CONTEXT
    values = np.empty((len(contexts), len(features)), np.int16 if exact else np.float64)
    places = [locate(name) for name in features]
    for found in {found for found, _ in places}:
        columns = [i for i, (other, _) in enumerate(places) if other is found]
        computed = found.fixed_point(contexts) if exact else found.reference(contexts)
        values[:, columns] = computed[:, [places[i][1] for i in columns]]
    return values


def _some(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
