"""Fetches a database, checks every file, and carries on where an earlier attempt stopped."""

import hashlib
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import TypeVar

import requests

from edge_ecg.databases import Database
from edge_ecg.errors import CheckError, InputError
from edge_ecg.files import write_atomically
from training.data.hosts import host_of
from training.progress import progress_bar

_ALGORITHMS = {64: "sha256", 32: "md5"}  # by the length of a digest
PAUSES_S = (1, 2, 4, 8, 16)  #: between attempts in a row that bring no new bytes
_LONGEST_PAUSE_S = 120  # whatever a server asks for
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_Value = TypeVar("_Value")
_TIMEOUT_S = 30
_BROKEN = (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError)


def staging_folder(folder: Path) -> Path:
    """Where a download gathers, so that `folder` exists only once it is whole."""
    return folder.with_name(f".{folder.name}.partial")


def is_present(folder: Path) -> bool:
    return folder.is_dir() and any(folder.iterdir())


def provide(database: Database, folder: Path, mirror: str | None = None) -> str:
    """Make sure that the database is in `folder`, and say what was done.

    A folder that is there is used in place, and none of its files is replaced. If it has its
    checksums, its files are checked and the missing ones fetched.
    """
    host = host_of(database, mirror)
    kept = folder / host.checksum_file
    present = is_present(folder)
    if present and not kept.is_file():
        return "used in place; it has no checksums"
    if not database.downloadable:
        raise InputError(
            f"{database.title} has no download here. Its recordings are at {database.project}: "
            f"convert them to WFDB records in {folder}."
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Move it, or set EDGE_ECG_DATA to another folder.")
    target = folder if present else staging_folder(folder)
    with requests.Session() as session:
        session.headers["Accept-Encoding"] = "identity"  # so that ranges count the file's bytes
        session.headers["User-Agent"] = f"edge-ecg/{metadata.version('edge-ecg')}"
        if present:
            wanted = _wanted(database, kept.read_bytes(), str(kept))
        else:
            with _explained(url := host.listing_url):
                checksums = host.checksums(_patiently(lambda: _get(session, url)))
            wanted = _wanted(database, checksums, url)
            write_atomically(target / host.checksum_file, checksums)
        files = {path: target / PurePosixPath(path).name for path in wanted}
        held = {path for path, file in files.items() if file.exists()}
        damaged = sorted(path for path in held if not _matches(files[path], wanted[path]))
        if damaged and present:
            names = ", ".join(files[path].name for path in damaged[:5])
            raise CheckError(
                f"{len(damaged)} files in {folder} fail their checksums, such as {names}. "
                "Remove them, and run this again to fetch them."
            )
        missing = [path for path in wanted if path not in held or path in damaged]
        if missing:
            with progress_bar(f"Downloading {folder.name}", len(missing)) as advance:
                for path in missing:
                    _fetch(session, host.file_url(path), files[path], wanted[path])
                    advance(note=files[path].name)
    if not present:
        target.replace(folder.resolve())
    return f"{len(wanted)} files match their checksums; {len(missing)} downloaded"


def _wanted(database: Database, checksums: bytes, source: str) -> dict[str, str]:
    """The checksum of each path to fetch."""
    text = checksums.decode(errors="replace")
    lines = re.findall(r"^([0-9a-f]{64}|[0-9a-f]{32}) [ *]?(\S+)", text, re.M)
    wanted = {path: digest for digest, path in lines if re.fullmatch(database.files, path)}
    if not wanted:
        raise InputError(f"{source} lists no file of {database.title}. Check where it came from.")
    return wanted


def _fetch(session: requests.Session, url: str, file: Path, digest: str) -> None:
    partial = file.with_name(f".{file.name}.partial")
    for _ in range(2):  # the bytes that were carried on from may be the bad ones
        with _explained(url):
            partial.touch()
            _patiently(lambda: _append(session, url, partial), lambda: partial.stat().st_size)
        if _matches(partial, digest):
            partial.replace(file)
            return
        partial.unlink()
    raise CheckError(f"{url} fails its checksum. Try again later, or use another --mirror.")


def _patiently(attempt: Callable[[], _Value], progress: Callable[[], int] = int) -> _Value:
    """Try again, after ever longer pauses, while the fault may pass. Progress resets them."""
    most, pauses_s = progress(), iter(PAUSES_S)
    while True:
        try:
            return attempt()
        except (*_BROKEN, requests.HTTPError) as error:
            answer = error.response if isinstance(error, requests.HTTPError) else None
            if answer is not None and answer.status_code < 500 and answer.status_code not in _BUSY:
                raise
            if progress() > most:
                most, pauses_s = progress(), iter(PAUSES_S)
            if (pause_s := next(pauses_s, None)) is None:
                raise
            asked = "" if answer is None else answer.headers.get("Retry-After", "")
            time.sleep(min(int(asked), _LONGEST_PAUSE_S) if asked.isdecimal() else pause_s)


def _get(session: requests.Session, url: str) -> bytes:
    response = session.get(url, timeout=_TIMEOUT_S)
    response.raise_for_status()
    return response.content


def _append(session: requests.Session, url: str, partial: Path) -> None:
    held = partial.stat().st_size
    headers = {"Range": f"bytes={held}-"} if held else {}
    with session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        if held and response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return
        response.raise_for_status()
        with partial.open(
            "ab" if response.status_code == HTTPStatus.PARTIAL_CONTENT else "wb"
        ) as out:
            out.writelines(response.iter_content(1 << 14))


@contextmanager
def _explained(url: str) -> Iterator[None]:
    try:
        yield
    except requests.HTTPError as error:
        cause = f"the server answered {getattr(error.response, 'status_code', 'with an error')}"
        raise _unreachable(url, cause) from error
    except _BROKEN as error:
        raise _unreachable(url, "the connection failed") from error
    except requests.RequestException as error:
        raise _unreachable(url, str(error)) from error


def _unreachable(url: str, cause: str) -> InputError:
    return InputError(
        f"Could not download {url}: {cause}. Check the network and --mirror, and run this "
        "again. What has arrived is kept."
    )


def _matches(file: Path, digest: str) -> bool:
    with file.open("rb") as content:
        return hashlib.file_digest(content, _ALGORITHMS[len(digest)]).hexdigest() == digest
