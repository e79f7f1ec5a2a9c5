"""The score of the PhysioNet/CinC Challenge 2015: keep the true alarms, suppress the false."""

from collections.abc import Iterable, Sequence

from msgspec import Struct

from edge_ecg.databases import Alarm
from edge_ecg.results import Event

#: The Challenge's alarms sound within this long of the event's onset.
WINDOW_S = 10.0
MISS_WEIGHT = 5
#: The events that keep each kind of alarm: its own, and the high alarms that it shades into.
FITTING = {
    "asystole": ("asystole",),
    "extreme_bradycardia": ("extreme_bradycardia", "asystole"),
    "extreme_tachycardia": ("extreme_tachycardia", "vt", "vf"),
    "vt": ("vt", "vf"),
    "vf": ("vf", "vt"),
}


class Verdict(Struct, frozen=True):
    kind: str
    true: bool
    kept: bool


class ChallengeCounts(Struct, frozen=True):
    true_kept: int
    true_suppressed: int
    false_kept: int
    false_suppressed: int
    score: float  #: 0 to 1


class Challenge(Struct, frozen=True):
    all: ChallengeCounts
    kinds: dict[str, ChallengeCounts]


def judge_monitor_alarm(alarm: Alarm, events: Iterable[Event]) -> Verdict:
    """`events` come from the signal up to the alarm."""
    fitting = (event for event in events if event.kind in FITTING[alarm.kind])
    return Verdict(alarm.kind, alarm.true, any(e.end_s > alarm.time_s - WINDOW_S for e in fitting))


def score_challenge(verdicts: Sequence[Verdict]) -> Challenge:
    """
    >>> score_challenge([Verdict("vt", False, False)] * 5 + [Verdict("vf", True, False)]).all.score
    0.5
    """
    kinds = {kind: [one for one in verdicts if one.kind == kind] for kind in FITTING}
    return Challenge(_counts(verdicts), {k: _counts(some) for k, some in kinds.items() if some})


def _counts(verdicts: Sequence[Verdict]) -> ChallengeCounts:
    tp, fn, fp, tn = (
        sum((one.true, one.kept) == (true, kept) for one in verdicts)
        for true in (True, False)
        for kept in (True, False)
    )
    return ChallengeCounts(tp, fn, fp, tn, (tp + tn) / (tp + tn + fp + MISS_WEIGHT * fn))
