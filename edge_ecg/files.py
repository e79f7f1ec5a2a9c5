"""Outputs that appear whole or not at all, and where caches and databases live."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from edge_ecg.errors import InputError


def _sibling(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{uuid.uuid4().hex[:12]}.partial")


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` if the block ends without an error."""
    temporary = _sibling(path)
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8."""
    with atomic_file(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def check_output_folder(path: Path, marker: str) -> None:
    """Refuse a folder that holds files but not `marker`, the sign of an earlier output."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Name a new or empty folder for the output.")
    if path.exists() and any(path.iterdir()) and not (path / marker).exists():
        raise InputError(f"{path} holds other files. Name a new or empty folder for the output.")


@contextmanager
def atomic_folder(path: Path, marker: str) -> Iterator[Path]:
    """Yield a temporary folder whose files move to `path` if the block ends without an error.

    An earlier output there (it holds the file `marker`) is updated file by file, the marker last,
    so that what the user added to it stays.
    """
    path = path.resolve()
    check_output_folder(path, marker)
    temporary = _sibling(path)
    temporary.mkdir()
    try:
        yield temporary
        if not path.exists():
            temporary.rename(path)
            return
        made = [file.relative_to(temporary) for file in temporary.rglob("*") if file.is_file()]
        for name in sorted(made, key=lambda name: name == Path(marker)):
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (temporary / name).replace(path / name)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def cache_folder(name: str) -> Path:
    """A folder for what can be computed again, under EDGE_ECG_CACHE if that is set."""
    folder = Path(os.environ.get("EDGE_ECG_CACHE") or platformdirs.user_cache_dir("edge-ecg"), name)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def data_folder() -> Path:
    """The folder of databases: EDGE_ECG_DATA, or the user's data folder."""
    return Path(os.environ.get("EDGE_ECG_DATA") or platformdirs.user_data_dir("edge-ecg")).resolve()


def database_folder(name: str) -> Path:
    """The folder of one database, such as `mitdb`, which must be there."""
    folder = data_folder() / name
    if not folder.is_dir():
        raise InputError(
            f"The database '{name}' is not in {data_folder()}. "
            f"Set EDGE_ECG_DATA to the folder that holds it, or run: edge-ecg data {name}"
        )
    return folder
