"""Compiles the C core into `edge_ecg.binding._native`. Run it to rebuild a checkout in place."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from cffi import FFI

HERE = Path(__file__).resolve().parent
BINDING = HERE.parent / "binding"
# Python sees what these declare: types, constants and functions, but no inline code.
HEADERS = ["c/ecg.h", "c/ecg_private.h", "c/ecg_wave.h", "host/host.h"]


def _declarations(header: Path, seen: set[Path]) -> str:
    """A header with its own includes pasted in, and all that cffi cannot parse taken out."""
    if header in seen:
        return ""
    seen.add(header)
    text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.S)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.S)
    text = re.sub(r"^#(?!include \"|define \w+ +\d+ *$).*$", "", text, flags=re.M)
    return re.sub(
        r'^#include "(.+)"', lambda m: _declarations(HERE / "c" / m[1], seen), text, flags=re.M
    )


def builder(path_of: Callable[[Path], str] = os.path.relpath) -> FFI:
    """For setuptools, which takes only relative paths."""
    sources = sorted([*HERE.glob("c/*.c"), *HERE.glob("host/*.c")])
    feature_sets = "".join(
        f"void {source.stem}(const ecg_context *, int16_t *);\n"
        for source in sources
        if source.stem.startswith("ecg_feature_")
    )
    seen: set[Path] = set()
    ffi = FFI()
    ffi.cdef("".join(_declarations(HERE / header, seen) for header in HEADERS) + feature_sets)
    flags = (
        []
        if sys.platform == "win32"
        else ["-O3", "-g0", "-fno-tree-slp-vectorize", "-flto", "-fvisibility=hidden"]
    )
    ffi.set_source(
        "edge_ecg.binding._native",
        "".join(f'#include "{Path(header).name}"\n' for header in HEADERS) + feature_sets,
        sources=[path_of(source) for source in sources],
        include_dirs=[path_of(HERE / "c"), path_of(HERE / "host")],
        define_macros=[("ECG_TRACING", "1")],
        extra_compile_args=flags,
        extra_link_args=flags,
    )
    return ffi


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(builder(str).compile(tmpdir=scratch))
        # Replaced, never overwritten: a running process may have the old one mapped.
        Path(shutil.copy(built, BINDING / f".{os.getpid()}.so")).replace(BINDING / built.name)
