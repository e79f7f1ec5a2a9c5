"""Maps work over items: on this machine's cores through joblib, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar
from uuid import uuid4

import joblib
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from edge_ecg.errors import EdgeEcgError, InputError, require

Item = TypeVar("Item")
Value = TypeVar("Value")
_Result = tuple[int, Any, Exception | None]
_CONNECT_S = 10


@dataclass(frozen=True)
class Outcome(Generic[Item, Value]):
    """What became of one item: a value, or the error that the work raised."""

    index: int  #: among the items
    item: Item
    value: Value | None
    error: Exception | None

    def result(self) -> Value:
        """The value. Raises the error, if there was one."""
        if self.error is not None:
            raise self.error
        return self.value  # type: ignore[return-value]


def run_each(
    work: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    scheduler: str | None = None,
    jobs: int | None = None,
    description: str = "Working",
) -> Iterator[Outcome[Item, Value]]:
    """Yield an outcome for each item as it finishes. One that fails does not end the rest.

    `scheduler` is the address of a Dask scheduler; without one, `jobs` processes run here (by
    default one a core; 1 means this process). `work` and the items must pickle. Work whose Dask
    worker dies is run again on another, so it must be safe to repeat.
    """
    items = list(items)
    if scheduler:
        results = _on_cluster(work, items, scheduler)
    else:
        results = _on_cores(work, items, min(jobs or joblib.cpu_count(), len(items)))
    console = Console(stderr=True)
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        redirect_stdout=Console().is_terminal,
        disable=len(items) < 2 or not console.is_terminal,
    ) as progress:
        for index, value, error in progress.track(results, len(items), description=description):
            yield Outcome(index, items[index], value, error)


def _attempt(work: Callable[[Any], Any], index: int, item: Any) -> _Result:
    try:
        return index, work(item), None
    except Exception as error:
        return index, None, error


def _on_cores(work: Callable[[Any], Any], items: list[Any], jobs: int) -> Iterator[_Result]:
    def pooled(indices: Iterable[int]) -> Iterator[_Result]:
        pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        return pool(joblib.delayed(_attempt)(work, index, items[index]) for index in indices)

    if jobs <= 1:
        yield from (_attempt(work, index, item) for index, item in enumerate(items))
        return
    # joblib replaces a worker that has grown by 300 MB, as one does that imports TensorFlow. No
    # work is lost. It warns from a thread of its own, so the filter cannot be a context.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    waiting = dict.fromkeys(range(len(items)))
    suspects = 0
    while waiting:
        # A process that dies takes the pool with it. The items that may have been running are
        # then tried one at a time, to find the one to blame.
        batch = list(waiting)[:1] if suspects else list(waiting)
        try:
            for result in pooled(batch):
                del waiting[result[0]]
                yield result
        except BrokenProcessPool:
            if not suspects:
                suspects = 2 * jobs
                continue
            del waiting[batch[0]]
            yield batch[0], None, _died()
        suspects = max(suspects - 1, 0)


def _on_cluster(work: Callable[[Any], Any], items: list[Any], address: str) -> Iterator[_Result]:
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or leave out --scheduler."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_S)
        except TimeoutError as error:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Run: dask worker {address}"
            ) from error
        # Wrapped, so that Dask does not look into the items for keys and tasks of its own.
        futures = {
            client.submit(partial(_attempt, work, index, item), key=f"edge-ecg-{uuid4()}"): index
            for index, item in enumerate(items)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            index = futures.pop(future)
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = index, None, _died()
            except Exception as error:
                result = index, None, error
            future.release()
            yield result


def _died() -> EdgeEcgError:
    return EdgeEcgError("The process that worked on it died, perhaps for lack of memory.")
