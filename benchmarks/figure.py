"""One measured figure. Each `bench_*` module has a `run()` that yields them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    measured: float
    unit: str
    at_most: float | None = None
    baseline: str = ""

    def cells(self) -> list[str]:
        if self.at_most is None:
            target = met = ""
        else:
            target = f"at most {_number(self.at_most)}"
            met = "yes" if self.measured <= self.at_most else "NO"
        return [self.name, f"{_number(self.measured)} {self.unit}", target, self.baseline, met]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
