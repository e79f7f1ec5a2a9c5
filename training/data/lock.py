"""`training/data.lock`: every record of every named set, with a checksum of its files.

`python -m training.data.lock` checks the data folder against it, and `--write` replaces it.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import click

from edge_ecg.cli import run
from edge_ecg.databases import RECORD_SETS, Record
from edge_ecg.databases.records import listed
from edge_ecg.errors import InputError
from edge_ecg.files import data_folder, write_atomically
from training.data.provenance import checksums
from training.data.recorded_noise import NOISE_STRESS

LOCK = Path(__file__).parents[1] / "data.lock"
_HEADING = "# Record, checksum and sets. Written by: python -m training.data.lock --write\n"


def sets_by_record() -> dict[Record, list[str]]:
    """The two noise recordings, which are in no set, come first."""
    found: dict[Record, list[str]] = {record: [] for record in NOISE_STRESS.values()}
    for name, records in RECORD_SETS.items():
        for record in records:
            found.setdefault(record, []).append(name)
    return found


def read() -> dict[Record, tuple[str, list[str]]]:
    """Each record's checksum and sets."""
    rows = (line.split() for line in LOCK.read_text("utf-8").splitlines() if line[0] != "#")
    return {Record(row[0].split("/")[0], row[0].split("/")[1]): (row[1], row[2:]) for row in rows}


def check(records: Iterable[Record]) -> None:
    """Name those of the locked records among these that are missing or changed."""
    locked = read()
    wanted = [record for record in dict.fromkeys(records) if record in locked]
    _require_present(wanted)
    if changed := [one for one, found in checksums(wanted).items() if found != locked[one][0]]:
        raise InputError(
            f"These records are not the copies that the shipped models learnt from: "
            f"{listed(changed)}. Restore them, or add --any-data to train other models on them."
        )


def _require_present(records: Iterable[Record]) -> None:
    absent = [r for r in records if not ((data_folder() / r.database).is_dir() and r.is_present())]
    if absent:
        databases = " ".join(dict.fromkeys(record.database for record in absent))
        raise InputError(
            f"These records are not in {data_folder()}: {listed(absent)}. "
            f"Set EDGE_ECG_DATA to the folder that holds them, or run: edge-ecg data {databases}"
        )


@click.command()
@click.option("--write", is_flag=True, help="Take the data folder's records as the right ones.")
def command(write: bool) -> None:
    """Check that the data folder holds the records of every named set, unchanged."""
    sets = sets_by_record()
    if write:
        _require_present(sets)
        lines = (" ".join([str(one), found, *sets[one]]) for one, found in checksums(sets).items())
        write_atomically(LOCK, _HEADING + "".join(f"{line}\n" for line in lines))
    check(sets)
    click.echo(f"All {len(sets):,} records match {LOCK.name}.")


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:], command, "python -m training.data.lock"))
