"""Progress on standard error: bars on a terminal, one line a stage elsewhere."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import click
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from edge_ecg.parallel import run_each

Item = TypeVar("Item")
Value = TypeVar("Value")
_shown: list[Progress] = []


class Workers(NamedTuple):
    """Where records are measured and folds are trained. By default, in this process."""

    jobs: int | None = 1  #: processes; None is one a core
    scheduler: str | None = None  #: the address of a Dask scheduler


HERE = Workers()


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[..., None]]:
    """Yield `advance(count=1, note="")`. Bars nest; those of workers are not shown."""
    if multiprocessing.parent_process() or threading.current_thread() != threading.main_thread():
        yield lambda count=1, note="": None
        return
    outermost, started = not _shown, time.monotonic()
    if outermost:
        console = Console(stderr=True, markup=False, highlight=False)
        columns = [
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
        ]
        columns += [TimeElapsedColumn(), TextColumn("{task.fields[note]}", markup=False)]
        hidden = not console.is_terminal
        _shown.append(Progress(*columns, console=console, transient=True, disable=hidden))
        _shown[0].start()
    bars = _shown[0]
    task = bars.add_task(title, total=total, note="")
    try:
        yield lambda count=1, note="": bars.update(task, advance=count, note=note)
    finally:
        bars.remove_task(task)
        if outermost:
            _shown.pop().live.stop()
    if outermost:
        _report(title, started)


def run_all(
    title: str, work: Callable[[Item], Value], items: Sequence[Item], workers: Workers
) -> list[Value]:
    """`work` on each item, in order. The first error ends it."""
    if workers == HERE or len(items) < 2:
        with progress_bar(title, len(items)) as advance:
            return [(work(item), advance())[0] for item in items]
    started = time.monotonic()
    outcomes = run_each(work, items, **workers._asdict(), description=title)
    values = {outcome.index: outcome.result() for outcome in outcomes}
    _report(title, started)
    return [values[index] for index in range(len(items))]


def _report(title: str, started: float) -> None:
    click.echo(f"{title}: {time.monotonic() - started:.0f} s", err=True)
