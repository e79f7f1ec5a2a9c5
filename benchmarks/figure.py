"""One measured figure. Each `bench_*` module has a `run()` that yields them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    measured: float
    unit: str
    at_most: float | None = None
    baseline: str = ""
    at_least: float | None = None

    def cells(self) -> list[str]:
        target = met = ""
        if self.at_most is not None:
            target = f"at most {_number(self.at_most)}"
            met = "yes" if self.measured <= self.at_most else "NO"
        elif self.at_least is not None:
            target = f"at least {_number(self.at_least)}"
            met = "yes" if self.measured >= self.at_least else "NO"
        return [self.name, f"{_number(self.measured)} {self.unit}", target, self.baseline, met]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.4g}"
