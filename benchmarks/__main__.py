"""`make bench` and `make results`."""

import importlib
import pkgutil
import sys

import click
from rich.console import Console
from rich.table import Table

import benchmarks
from benchmarks import results
from edge_ecg.cli import run
from edge_ecg.errors import CheckError, EdgeEcgError, InputError

NAMES = [
    module.name.removeprefix("bench_")
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if module.name.startswith("bench_")
]
_COLUMNS = ("Figure", "Measured", "Stored", "Target", "Baseline", "Met")


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--write", is_flag=True, help="Store the figures, and write the docs' tables.")
@click.option("--tables", is_flag=True, help="Only write the tables, from the stored figures.")
def command(names: tuple[str, ...], write: bool, tables: bool) -> None:
    """Run every benchmark, or those named, and fail if a figure is behind results.json."""
    console = Console(markup=False, width=None if sys.stdout.isatty() else 170)
    behind, stopped = [], []
    for name in () if tables else names or NAMES:
        module = importlib.import_module(f"benchmarks.bench_{name}")
        stored, figures = results.read().get(name, {}), []
        table = Table(*_COLUMNS, title=module.__doc__)
        try:
            for figure in module.run():
                figures.append(figure)
                table.add_row(*figure.cells(stored.get(figure.name)))
        except EdgeEcgError as error:
            table.caption = f"Stopped: {error}"
            stopped.append((name, error))
        else:
            behind += [f"{name}: {one}" for one in results.regressions(figures, stored)]
            if write:
                results.store(name, figures)
        console.print(table)
    if write or tables:
        results.write_tables()
    if behind and not write:
        raise CheckError(
            f"These figures are behind benchmarks/results.json: {'; '.join(behind)}. "
            "Win them back, or accept them with: make results"
        )
    for name, cause in stopped:
        kind = CheckError if isinstance(cause, CheckError) else InputError
        raise kind(f"The benchmark {name} did not finish. {cause}")


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:], command, "python -m benchmarks"))
