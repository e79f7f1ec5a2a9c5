"""What training read: the files, for the cache, and the credit, for the bundle."""

import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from edge_ecg.databases import CATALOGUE, Record

CHECKSUM_DIGITS = 16
_SUFFIXES = ("hea", "dat", "atr", "qrs")
_LABEL_LISTS = ("REFERENCE-v3.csv", "ALARMS")  # of all the records in a folder


def files_of(records: Iterable[Record]) -> list[Path]:
    """The records' headers, signals and annotations, with any table of labels beside them."""
    files = {file for record in records for file in _own_files(record)}
    tables = {file.with_name(name) for file in files for name in _LABEL_LISTS}
    return sorted(files | {table for table in tables if table.is_file()})


def checksums(records: Iterable[Record]) -> dict[Record, str]:
    """Of each record's header, signals and annotations, and of its line in a table of labels."""
    found = {}
    for record in records:
        content = hashlib.sha256()
        for file in _own_files(record):
            content.update(hashlib.sha256(file.read_bytes()).digest())
        line = rb"^(?:\S*/)?" + re.escape(os.fsencode(record.name)) + rb",(\S*)"
        for table in filter(Path.is_file, map(record.path.with_name, _LABEL_LISTS)):
            content.update(b"".join(re.findall(line, table.read_bytes(), re.M)))
        found[record] = content.hexdigest()[:CHECKSUM_DIGITS]
    return found


def data_digest(records: Iterable[Record]) -> str:
    """One checksum for what a model trained on."""
    lines = sorted(f"{record} {checksum}\n" for record, checksum in checksums(records).items())
    return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()


def _own_files(record: Record) -> list[Path]:
    files = [file for suffix in _SUFFIXES if (file := record.file(suffix)).is_file()]
    if record.file("hea") in files:
        lines = record.file("hea").read_text("utf-8", "replace").splitlines()
        signals = [line.split()[0] for line in lines if line.strip() and line[0] != "#"][1:]
        files += [record.path.with_name(name) for name in signals if name != "~"]
    return [file for file in dict.fromkeys(files) if file.is_file()]


def credits_for(records: Iterable[str]) -> dict[str, str]:
    """Whose work each public database is, among those of these records."""
    used = {record.partition("/")[0] for record in records}
    return {
        name: f"{entry.title}: {entry.credit} ({entry.licence})."
        for name, entry in CATALOGUE.items()
        if name in used
    }
