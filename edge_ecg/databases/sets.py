"""The named sets of records, and which records are kept for testing."""

import tomllib
from pathlib import Path

from edge_ecg.databases.catalogue import CATALOGUE
from edge_ecg.databases.records import Record, listed, record_in, records_in
from edge_ecg.errors import InputError
from edge_ecg.files import data_folder, database_folder


def _records(database: str, names: str) -> tuple[Record, ...]:
    return tuple(Record(database, name) for name in names.split())


DS1 = _records(
    "mitdb",
    "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230",
)
DS2 = _records(
    "mitdb",
    "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234",
)
SVDB_TRAIN = _records(
    "svdb",
    "800 802 805 806 809 811 821 822 825 827 840 841 844 846 849 850 853 855 "
    "858 859 862 864 867 868 871 873 876 877 880 882 885 886 889 891 894",
)
#: Never trained on.
SVDB_TEST = _records("svdb", "803 808 812 824 828 843 847 852 856 861 865 870 874 879 883 888 892")
_FIXED_SETS = {
    "ds1": DS1,
    "ds2": DS2,
    "paced-train": _records("mitdb", "102 104"),
    "paced-test": _records("mitdb", "107 217"),
    "svdb": tuple(sorted(SVDB_TRAIN + SVDB_TEST, key=str)),
    "svdb-train": SVDB_TRAIN,
    "svdb-test": SVDB_TEST,
    "nstdb": _records(
        "nstdb",
        "118e24 118e18 118e12 118e06 118e00 118e_6 119e24 119e18 119e12 119e06 119e00 119e_6",
    ),
}
_LISTS: dict[str, dict[str, str]] = tomllib.loads(
    Path(__file__).with_name("parts.toml").read_text("utf-8")
)
SPLIT_DATABASES = tuple(_LISTS)
_PARTS = {
    f"{database}-{part}": _records(database, names)
    for database, parts in _LISTS.items()
    for part, names in parts.items()
}
#: The same on every machine, whatever is in the data folder.
RECORD_SETS = _FIXED_SETS | _PARTS
#: What no shipped model trains or calibrates on.
TEST_RECORDS = frozenset(
    record
    for name, records in RECORD_SETS.items()
    if name.endswith("-test") or name in ("ds2", "nstdb")
    for record in records
)
#: The database of each record of the fixed sets, by its bare name.
DATABASE_OF = {one.name: one.database for records in _FIXED_SETS.values() for one in records}


def find_records(
    source: str | Path, annotator: str = "atr", database: str | None = None
) -> list[Record]:
    """The records of a named set, a folder, a database, or one record such as `mitdb/100`.

    Of a folder or a database, these are the ones that have a reference to be scored against.
    `database` says which one the records of a folder of another name belong to.
    """
    if database is not None and database not in CATALOGUE:
        raise InputError(f"There is no database '{database}'. Choose from {', '.join(CATALOGUE)}.")
    if isinstance(source, str) and source.lower() in RECORD_SETS:
        if source.lower() in _PARTS:
            _require_whole(source.lower())
        return list(RECORD_SETS[source.lower()])
    given = Path(source)
    for path in (given, data_folder() / given):
        if path.is_dir():
            return records_in(path.resolve(), annotator, database)
        name = path.name.removesuffix(".hea").removesuffix(".dat")
        if record := record_in(path.parent.resolve(), name, database):
            return [record]
    if str(source) in CATALOGUE:
        database_folder(str(source))  # says how to get it
    raise InputError(
        f"'{source}' is no record, folder or database in {data_folder()}. Name one of those, one "
        f"of the sets {', '.join(_FIXED_SETS)}, or NAME-train, NAME-validation or NAME-test for "
        f"one of {', '.join(SPLIT_DATABASES)}."
    )


def _require_whole(name: str) -> None:
    """Figures on a part that lacks records would not compare with anyone else's."""
    if missing := [record for record in RECORD_SETS[name] if not record.is_present()]:
        raise InputError(
            f"The set {name} lacks {listed(missing)} in {data_folder()}. Copy or download the "
            f"database again, or name its folder, {missing[0].database}, to use what is there."
        )
