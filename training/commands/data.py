"""`edge-ecg data`"""

import json

import click

from edge_ecg.databases import CATALOGUE
from edge_ecg.errors import InputError
from edge_ecg.files import data_folder


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--mirror",
    envvar="EDGE_ECG_MIRROR",
    metavar="URL",
    help="A server laid out as physionet.org/files, or for telehealth as a Dataverse.",
)
@click.option("--json", "as_json", is_flag=True, help="List as one line of JSON a database.")
def command(names: tuple[str, ...], mirror: str | None, as_json: bool) -> None:
    """List the public databases, or download those named into EDGE_ECG_DATA.

    Every file is checked against the server's checksums, and an interrupted download carries on
    where it stopped. A folder that is already there is used in place.

    \b
    edge-ecg data
    edge-ecg data mitdb svdb nstdb
    """
    from training.data.download import provide

    if unknown := [name for name in names if name not in CATALOGUE]:
        raise InputError(
            f"There is no database '{unknown[0]}'. Choose from {', '.join(CATALOGUE)}."
        )
    for name in dict.fromkeys(names):
        database, folder = CATALOGUE[name], data_folder() / name
        done = provide(database, folder, mirror)
        click.echo(f"{folder}: {done}. Credit {database.credit} ({database.licence}).", err=as_json)
    if as_json:
        for name in names or CATALOGUE:
            click.echo(json.dumps(_entry(name)))
    elif not names:
        _show()


def _entry(name: str) -> dict[str, str | int]:
    from training.data.download import is_present, staging_folder

    database, folder = CATALOGUE[name], data_folder() / name
    absent = "interrupted" if staging_folder(folder).exists() else "absent"
    return {
        "name": name,
        "status": "present" if is_present(folder) else absent,
        "records": len({file.stem for kind in ("*.hea", "*.dat") for file in folder.glob(kind)}),
        "labels": database.labels,
        "title": database.title,
        "credit": database.credit,
        "licence": database.licence,
    }


def _show() -> None:
    from rich.console import Console
    from rich.table import Table

    entries = [_entry(name) for name in CATALOGUE]
    table = Table(*(key.capitalize() for key in entries[0]), box=None, pad_edge=False)
    for entry in entries:
        table.add_row(*map(str, entry.values()))
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table)
    click.echo(f"\nThe folder is {data_folder()}. Set EDGE_ECG_DATA to use another.")
    click.echo(
        "Downloads are from PhysioNet (Goldberger et al. 2000), and TELE from Harvard Dataverse."
    )
    click.echo("Download one: edge-ecg data NAME")
