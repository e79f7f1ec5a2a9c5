"""Keeps each batch of feature values under a digest of its input and of the code that made it.

A changed signal, window or method finds nothing, and an interrupted run loses one batch.
"""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ecg import features
from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.windows import Windows
from edge_ecg.files import atomic_file, cache_folder


def cached_values(found: FeatureSet, windows: Windows) -> NDArray[np.float32]:
    """`found.measure(windows)`, from the cache if it is there and whole."""
    key = hashlib.sha256(_code_digest(found) + windows.digest).hexdigest()[:40]
    path = cache_folder("host-features") / f"{found.name}-{key}.npy"
    try:
        values = np.load(path, allow_pickle=False)
        if values.shape == (len(windows), len(found.names)):
            return values
    except (OSError, ValueError, EOFError):
        pass
    values = found.measure(windows)
    with atomic_file(path) as temporary, temporary.open("wb") as file:
        np.save(file, values)
    return values


@cache
def _code_digest(found: FeatureSet) -> bytes:
    library = Path(features.__file__).parent
    sources = [library / f"{found.name}.py", *sorted(library.glob("methods/*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
