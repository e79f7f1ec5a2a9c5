"""Runs every `bench_*` module, or those named: `python -m benchmarks host firmware`."""

import importlib
import pkgutil
import sys

from rich.console import Console
from rich.table import Table

import benchmarks
from edge_ecg.errors import EdgeEcgError


def main(wanted: list[str]) -> int:
    names = [
        module.name.removeprefix("bench_")
        for module in pkgutil.iter_modules(benchmarks.__path__)
        if module.name.startswith("bench_")
    ]
    console = Console(markup=False, width=None if sys.stdout.isatty() else 150)
    if unknown := sorted(set(wanted) - set(names)):
        console.print(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(names)}.")
        return 2
    for name in wanted or names:
        module = importlib.import_module(f"benchmarks.bench_{name}")
        table = Table("Figure", "Measured", "Target", "Baseline", "Met", title=module.__doc__)
        try:
            for figure in module.run():
                table.add_row(*figure.cells())
        except EdgeEcgError as error:
            table.caption = f"Stopped: {error}"
        console.print(table)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
