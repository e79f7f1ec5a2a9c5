"""Many inputs at once: which files they are, what their outputs are called, and the work."""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

from edge_ecg.analysis.api import analyze_source
from edge_ecg.analysis.outputs import SUFFIXES
from edge_ecg.bundle import Bundle
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.readers.paths import main_file, recordings_in, uncompressed


@dataclass(frozen=True)
class Job:
    given: str  #: as the user wrote it
    path: Path  #: absolute, for a worker in another folder
    name: str  #: the stem of its outputs


@dataclass(frozen=True)
class Analyzer:
    """The same work for every job. It pickles, to be sent to workers."""

    model: Bundle
    out: Path
    rate_hz: float | None
    lead: str | None
    limits: Limits
    engine: str
    report: bool

    def __call__(self, job: Job) -> dict[str, Any]:
        try:
            analysis = analyze_source(
                job.path,
                self.rate_hz,
                lead=self.lead,
                model=self.model,
                limits=self.limits,
                engine=self.engine,
            )
            written = analysis.save(self.out, job.name, report=self.report, states=True)
        except InputError as error:
            cause = str(error).removeprefix(f"{job.path}: ")
            raise InputError(f"{job.given}: {cause}") from error
        return {"input": job.given, **analysis.summary(), "outputs": [one.name for one in written]}


def plan_jobs(inputs: Iterable[str], out: Path) -> list[Job]:
    """One job a recording, each with outputs that replace no other's, and no input."""
    given: dict[Path, str] = {}
    for name in chain.from_iterable(map(_expanded, inputs)):
        given.setdefault(main_file(Path(name)).absolute(), name)

    def key(text: str) -> str:  # some file systems tell neither case nor accents apart
        return unicodedata.normalize("NFC", text).casefold()

    sources = {key(path.name) for path in given if path.parent.resolve() == out.resolve()}
    natural = {key(uncompressed(path).stem) for path in given}
    taken: set[str] = set()
    jobs = []
    for path, name in given.items():
        own = uncompressed(path).stem
        stem = next(
            stem
            for stem in (own if n == 1 else f"{own}-{n}" for n in count(1))
            if key(stem) not in taken
            and (stem == own or key(stem) not in natural)
            and not any(key(stem + suffix) in sources for suffix in SUFFIXES)
        )
        taken.add(key(stem))
        jobs.append(Job(name, path, stem))
    return jobs


def _expanded(name: str) -> Iterator[str]:
    """A folder stands for its WFDB records, or else for its files of the usual kinds."""
    folder = Path(name)
    if main_file(folder) != folder or not folder.is_dir():
        yield name
        return
    found = [one for one in recordings_in(folder) if not one.name.endswith(SUFFIXES)]
    yield from map(str, found or [folder])
