"""A record, its patient and its database, and the records of a folder."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_ecg.databases.catalogue import CATALOGUE, OWN_RECORDS, Database
from edge_ecg.errors import InputError
from edge_ecg.files import data_folder, database_folder

_WITHOUT_ANNOTATION_FILE = ("beats and artefact", "alarm", "strip class", "none")
_DRY_STRIP_LINE = re.compile(rb"[-+.\deE]+(,[01]){3}\r?\n")


@dataclass(frozen=True)
class Record:
    """One record. As text it is `database/name`, which is how a manifest lists it."""

    database: str
    name: str
    folder: Path | None = None  #: if it is not the database's usual place

    def __str__(self) -> str:
        return f"{self.database}/{self.name}"

    @property
    def path(self) -> Path:
        """Without a suffix."""
        path = (self.folder or database_folder(self.database)) / self.name
        if self.database == "telehealth" and not path.with_suffix(".dat").is_file():
            longer = (file.with_suffix("") for file in sorted(path.parent.glob("*_*.dat")))
            return next((one for one in longer if _strip_number(one.name) == self.name), path)
        return path

    @property
    def patient(self) -> str:
        """The same text for all records of one person."""
        if self.database == "nstdb" and re.match(r"\d{3}e", self.name):
            return f"mitdb/{self.name[:3]}"
        if self.database == "afdb-annotations":
            return f"afdb/{self.name}"
        if self.database == "telehealth":
            return f"telehealth/{_strip_number(self.name)}"
        if session := CATALOGUE.get(self.database, OWN_RECORDS).session:
            return f"{self.database}/{re.sub(session, '', self.name)}"
        people = CATALOGUE.get(self.database, OWN_RECORDS).same_person
        first = next((one.split()[0] for one in people if self.name in one.split()), self.name)
        return f"{self.database}/{first}"

    def file(self, suffix: str) -> Path:
        path = self.path
        return path.with_name(f"{path.name}.{suffix}")

    def is_present(self) -> bool:
        return self.file("hea").is_file() or self.file("dat").is_file()

    def origin(self) -> Database:
        """Its database: by its folder's name, or else as its own name or its format suggests."""
        if self.database in CATALOGUE:
            return CATALOGUE[self.database]
        if not self.file("hea").is_file() and _is_dry_strip(self.file("dat")):
            return CATALOGUE["telehealth"]
        named = (one for one in CATALOGUE.values() if re.fullmatch(one.names or "", self.name))
        return next(named, OWN_RECORDS)


def listed(records: Sequence[Record]) -> str:
    """The first few, for a message."""
    more = f" and {len(records) - 4} more" if len(records) > 4 else ""
    return ", ".join(map(str, records[:4])) + more


def _strip_number(name: str) -> str:
    """The publisher of TELE adds a second number to each strip's."""
    return name.partition("_")[0].lstrip("0")


def _has_signal(record: Record) -> bool:
    header = record.file("hea")
    text = header.read_bytes() if header.is_file() else b""
    return not re.match(rb"(\s*#.*\n)*\s*\S+[ \t]+0\s", text)


def _is_dry_strip(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as content:
        return bool(_DRY_STRIP_LINE.match(content.readline(100)))


def record_in(folder: Path, name: str, database: str | None = None) -> Record | None:
    """The record of that name, if the folder has its header or it is a dry-electrode strip."""
    database = database or folder.name
    usual = folder == (data_folder() / database).resolve()
    if (folder / f"{name}.hea").is_file() or _is_dry_strip(folder / f"{name}.dat"):
        return Record(database, name, None if usual else folder)
    return None


def records_in(folder: Path, annotator: str = "atr", database: str | None = None) -> list[Record]:
    """Those with an annotation file, and those of a database that needs none.

    Records that have labels and no signal, such as two of `afdb`, are left out unless all are so.
    """
    names = sorted({file.stem for suffix in ("hea", "dat") for file in folder.glob(f"*.{suffix}")})
    found = [
        record
        for name in names
        if (record := record_in(folder, name, database))
        and (record.file(annotator).is_file() or record.origin().labels in _WITHOUT_ANNOTATION_FILE)
    ]
    if not found:
        raise InputError(
            f"{folder} holds no annotated WFDB record. Each needs NAME.hea and NAME.{annotator}."
        )
    only_labels = not any(folder.glob("*.[dm]at"))
    return found if only_labels else [*filter(_has_signal, found)]
