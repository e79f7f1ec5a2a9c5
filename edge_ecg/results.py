"""What the pipeline reports: beats, and episodes of rhythm or signal quality."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edge_ecg.events import EVENT_KINDS as EVENT_KINDS

#: A model's class for a detection that is no beat. The pipeline does not report these.
ARTEFACT = "|"
#: The signal is always in one of these. They are in the order of `enum ecg_signal_state`.
STATES = ("learning", "beats", "standstill", "fibrillation", "unusable")
#: Why it is unusable, in the order of `enum ecg_reason`, and each in words.
REASONS = {
    "": "",
    "lead_off": "lead off",
    "gap": "lost samples",
    "overrun": "overrun",
    "rail": "at a rail",
    "flat": "flat line",
    "noise": "noise",
    "no_ecg": "no ECG",
    "learning": "no rhythm yet",
}
#: The reasons for which there is no signal at all.
FAULTS = ("lead_off", "gap", "overrun", "rail", "flat")


@dataclass(frozen=True)
class Beats:
    """Equally long arrays, one entry a beat."""

    sample: NDArray[np.int64]  #: of the R peak, at the input's rate
    label: NDArray[np.str_]
    confidence: NDArray[np.float64]  #: the chance that the label is right
    rr_ms: NDArray[np.uint16]  #: since the previous beat; 0 after unusable signal
    scores: NDArray  #: the network's outputs, a row a beat

    def __len__(self) -> int:
        return len(self.sample)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Concatenate one or more."""
        names = cls.__dataclass_fields__
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


class Edge(NamedTuple):
    """The start (`active`) or end of an episode, as a stream reports it."""

    sample: int
    kind: str
    active: bool


class Event(NamedTuple):
    """A whole episode."""

    start_s: float
    end_s: float
    kind: str


class Change(NamedTuple):
    """The signal enters a state, as a stream reports it. A stream starts in "learning"."""

    sample: int
    state: str
    reason: str  #: empty unless the state is "unusable"


class Stretch(NamedTuple):
    """All the time that the signal spent in a state, once."""

    start_s: float
    end_s: float
    state: str
    reason: str


@dataclass(frozen=True)
class Findings:
    """Beats, episode edges and changes of state, from one chunk or a whole recording."""

    beats: Beats
    edges: list[Edge]
    changes: list[Change] = field(default_factory=list, kw_only=True)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Concatenate one or more."""
        edges = [edge for part in parts for edge in part.edges]
        changes = [change for part in parts for change in part.changes]
        return cls(Beats.join([part.beats for part in parts]), edges, changes=changes)


def stretches_of(changes: Iterable[Change], samples: int, rate_hz: float) -> list[Stretch]:
    """They cover the whole recording, with no gaps.

    >>> stretches_of([Change(0, "unusable", "flat"), Change(50, "beats", "")], 200, 100)[0]
    Stretch(start_s=0.0, end_s=0.5, state='unusable', reason='flat')
    """
    found: list[Stretch] = []
    bounds = [Change(0, STATES[0], ""), *changes, Change(samples, "", "")]
    for (start, state, reason), (end, _, _) in pairwise(bounds):
        if end > start:
            again = found and found[-1][2:] == (state, reason)
            start_s = found.pop().start_s if again else start / rate_hz
            found.append(Stretch(start_s, end / rate_hz, state, reason))
    return found


def pair_edges(edges: Iterable[Edge], rate_hz: float) -> list[Event]:
    """The episodes that have both ends among `edges`, in order of their starts."""
    starts: dict[str, int] = {}
    events = []
    for sample, kind, active in edges:
        if active:
            starts[kind] = sample
        elif (start := starts.pop(kind, sample)) < sample:
            events.append(Event(start / rate_hz, sample / rate_hz, kind))
    return sorted(events)
