"""One measured figure. Each `bench_*` module has a `run()` that yields them."""

from dataclasses import dataclass
from typing import Literal

#: By this much a figure may get worse unnoticed: in points if it is a percentage, else as a share.
_SLACK_POINTS, _SLACK_SHARE = 0.1, 0.01


@dataclass(frozen=True)
class Figure:
    name: str
    measured: float
    unit: str
    at_most: float | None = None
    baseline: str = ""
    at_least: float | None = None
    #: Only for a figure that every run repeats. A time varies, so only its target can fail it.
    better: Literal["higher", "lower", None] = None

    def meets_target(self, value: float) -> bool:
        too_high = self.at_most is not None and value > self.at_most
        return not too_high and (self.at_least is None or value >= self.at_least)

    def is_behind(self, stored: float) -> bool:
        """Whether it has lost its target, or is worse than a stored value that it should repeat."""
        loss = {"higher": stored - self.measured, "lower": self.measured - stored, None: 0.0}
        slack = _SLACK_POINTS if self.unit == "%" else _SLACK_SHARE * abs(stored)
        lost_target = self.meets_target(stored) and not self.meets_target(self.measured)
        return lost_target or loss[self.better] > slack

    def cells(self, stored: float | None) -> list[str]:
        limits = {"at most": self.at_most, "at least": self.at_least}
        target = " ".join(f"{word} {_number(x)}" for word, x in limits.items() if x is not None)
        met = target and ("yes" if self.meets_target(self.measured) else "NO")
        before = "" if stored is None else _number(stored) + " (WORSE NOW)" * self.is_behind(stored)
        measured = f"{_number(self.measured)} {self.unit}"
        return [self.name, measured, before, target, self.baseline, met]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.4g}"
