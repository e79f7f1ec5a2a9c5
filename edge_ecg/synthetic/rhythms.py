"""Random rhythms: when each beat comes, and of what kind. `drawing` gives them a signal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edge_ecg.synthetic.segment import log_uniform

#: What stands in a plan where a beat fails to come: nothing, a P wave, or a pacing spike.
SILENCE, LONE_P, LONE_SPIKE = "-", "x", "^"
NO_BEAT = (SILENCE, LONE_P, LONE_SPIKE)
_LEFT_IN_STANDSTILL = (0.15, 0.6, 0.25)  # the share of each
SHORTEST_S = 0.22  #: of any interval: 270 a minute
_MINUTE_S = 60.0
Atria = Literal["sinus", "fibrillation", "flutter", "paced"]
_PACED_ATRIA: tuple[Atria, ...] = ("sinus", "paced", "fibrillation", "fibrillation")


@dataclass(frozen=True)
class Plan:
    intervals_s: NDArray[np.float64]  #: before each beat
    #: WFDB's N, A, V, L (bundle branch block) and / (paced), or one of `NO_BEAT`.
    symbols: NDArray[np.str_]
    atria: Atria = "sinus"
    moving: bool = False  #: the person walks or runs
    polymorphic: bool = False  #: ventricular beats twist from one shape into another

    def part(self, first: int, seconds: float) -> "Plan":
        """The beats from `first` on that fill this time."""
        stop = first + int(np.searchsorted(np.cumsum(self.intervals_s[first:]), seconds)) + 1
        return replace(
            self, intervals_s=self.intervals_s[first:stop], symbols=self.symbols[first:stop]
        )


#: From a person's own sinus intervals, in seconds, to a plan of as many beats.
Rhythm = Callable[[NDArray[np.float64], np.random.Generator], Plan]


def _sinus(count: int) -> NDArray[np.str_]:
    return np.full(count, "N")


def _scatter(spread: float, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    return np.exp(spread * rng.standard_normal(count))


def _breathing(count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """From about -1 to 1. The heart slows more abruptly than it speeds up, and breaths vary."""
    phase = np.cumsum(rng.uniform(0.5, 1.7) * rng.uniform(0.6, 1.4, count))
    depth = np.interp(
        np.arange(count), np.arange(0, count, 8), rng.uniform(0.5, 1.3, -(-count // 8))
    )
    return np.asarray(depth * np.sin(phase + rng.uniform(0, 0.6) * np.sin(phase)))


def steady(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """One rate from 30 to 250 a minute, as a simulator gives it."""
    count = len(own_s)
    intervals_s = (
        _MINUTE_S / log_uniform(rng, 30, 250) * _scatter(rng.choice([0, 0.01]), count, rng)
    )
    return Plan(intervals_s, _sinus(count))


def sinus_arrhythmia(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """A young or fit heart's swing with each breath."""
    swing = rng.uniform(0.05, 0.22) * _breathing(len(own_s), rng)
    rest_s = _MINUTE_S / rng.uniform(50, 90)
    return Plan(own_s / np.median(own_s) * rest_s * np.exp(swing), _sinus(len(own_s)))


def exercise(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """The rate glides between 70 and 190 a minute, and the faster it is the less it swings."""
    count = len(own_s)
    first, last = rng.uniform(70, 190, 2)
    since = np.maximum(np.arange(count) - rng.integers(count // 2), 0)
    rate = last + (first - last) * np.exp(-since / log_uniform(rng, 6, 150))
    swing = rng.uniform(0.01, 0.08) * (80 / rate) ** 2 * _breathing(count, rng)
    intervals_s = _MINUTE_S / rate * np.exp(swing) * _scatter(rng.uniform(0, 0.008), count, rng)
    return Plan(intervals_s, _sinus(count), moving=rng.random() < 0.85)


def setting_off(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """Exercise from the first beat. The rate climbs at once, and deep breaths still swing it."""
    count = len(own_s)
    effort = 1 - np.exp(-np.arange(count) / log_uniform(rng, 5, 50))
    rate = rng.uniform(65, 105) * (1 + rng.uniform(0.15, 0.6) * effort)
    swing = rng.uniform(0.03, 0.1) * (1 - 0.8 * effort) * _breathing(count, rng)
    intervals_s = _MINUTE_S / rate * np.exp(swing) * _scatter(rng.uniform(0, 0.02), count, rng)
    return Plan(intervals_s, _sinus(count), moving=rng.random() < 0.3)


def ectopy(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """Premature beats of either kind: lone, in short runs, or as bigeminy or trigeminy."""
    count = len(own_s)
    shares, symbols = np.exp(rng.choice([0, 0.04, 0.13]) * _breathing(count, rng)), _sinus(count)
    probability, ventricular = log_uniform(rng, 0.02, 0.9), rng.choice([0, 0.3, 1])
    every = rng.choice([0, 0, 0, 0, 2, 3])
    run = log_uniform(rng, 1, 6) if not every and rng.random() < 0.6 else 1
    spread = log_uniform(rng, 0.015, 0.09)
    coupling = {"A": rng.uniform(0.42, 0.88), "V": rng.uniform(0.45, 0.95)}
    pause = {"A": rng.uniform(1, 1.3), "V": 2 - coupling["V"] if rng.random() < 0.7 else 1.05}
    i = 1
    while i < count - 1:
        if rng.random() < (0.9 * (i % every == 0) if every else probability):
            symbol = "V" if rng.random() < ventricular else "A"
            stop = min(i + int(rng.geometric(1 / (run if symbol == "A" else run**0.7))), count - 1)
            symbols[i:stop] = symbol
            shares[i:stop] = coupling[symbol] * _scatter(spread, stop - i, rng)
            shares[stop] = pause[symbol] * np.exp(spread * rng.standard_normal())
            i = stop
        i += 1
    intervals_s = own_s * shares * log_uniform(rng, 0.9, 1.6)
    return Plan(intervals_s.clip(0.26), symbols, moving=rng.random() < 0.08)


def brady_tachy(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """A sick sinus node: even runs of atrial beats, each ended by a slow sinus beat or two."""
    count = len(own_s)
    sinus = rng.random(count) < log_uniform(rng, 0.15, 0.5)
    atrial_s = rng.uniform(0.45, 0.85) * _scatter(log_uniform(rng, 0.015, 0.06), count, rng)
    slow_s = (
        np.median(atrial_s) * rng.uniform(1.6, 2.8) * _scatter(rng.uniform(0.03, 0.15), count, rng)
    )
    return Plan(np.where(sinus, slow_s, atrial_s), np.where(sinus, "N", "A"))


def _with_tachycardia(plan: Plan, symbol: str, rng: np.random.Generator) -> Plan:
    """Runs that start and stop abruptly. The last may outlast the plan."""
    intervals_s, symbols, count = plan.intervals_s.copy(), plan.symbols.copy(), len(plan.symbols)
    # Only a rate well above the sinus one is abrupt, but a wide one stands out by its shape too.
    slowest_s = min(np.median(intervals_s) * (0.72 if symbol == "A" else 0.9), 0.6)
    fast_s, spread = rng.uniform(0.26, max(slowest_s, 0.29)), log_uniform(rng, 0.005, 0.04)
    i = int(rng.integers(8, 50))
    while i < count - 1:
        stop = min(i + round(log_uniform(rng, 5, 400)), count - 1)
        beats = np.arange(stop - i)
        warming = 1 + rng.uniform(0, 0.2) * np.exp(-beats / 1.5) + rng.normal(0, 3e-4) * beats
        intervals_s[i:stop] = fast_s * warming * _scatter(spread, stop - i, rng)
        symbols[i:stop] = symbol
        intervals_s[stop] *= rng.uniform(1, 1.5)
        i = stop + int(rng.integers(3, 50))
    return replace(plan, intervals_s=intervals_s, symbols=symbols)


def paroxysms(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """A supraventricular or ventricular tachycardia, from 100 a minute."""
    sinus = Plan(own_s * log_uniform(rng, 0.9, 1.3), _sinus(len(own_s)))
    return _with_tachycardia(sinus, rng.choice(["A", "V"]), rng)


def salvos(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """Short, fast runs of ventricular beats, which a detector of noise must not take for it."""
    count, fast_s = len(own_s), log_uniform(rng, 0.23, 0.5)
    intervals_s, symbols = own_s * log_uniform(rng, 0.7, 1.1), _sinus(count)
    i = int(rng.integers(3, 14))
    while i < count - 1:
        stop = min(i + round(log_uniform(rng, 3, 16)), count - 1)
        intervals_s[i:stop] = fast_s * _scatter(rng.uniform(0.02, 0.15), stop - i, rng)
        intervals_s[i] = max(intervals_s[i], rng.uniform(0.45, 0.8) * intervals_s[stop])
        symbols[i:stop] = "V"
        intervals_s[stop] *= rng.uniform(1, 1.5)
        i = stop + round(log_uniform(rng, 4, 50))
    return Plan(intervals_s.clip(SHORTEST_S), symbols, polymorphic=rng.random() < 0.6)


def fibrillation(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """Atrial fibrillation at 55 to 160 a minute, sometimes with ventricular beats."""
    count, mean_s = len(own_s), _MINUTE_S / log_uniform(rng, 55, 160)
    intervals_s = mean_s * _scatter(rng.uniform(0.12, 0.3), count, rng)
    ventricular = rng.random(count) < rng.choice([0, 0.08])
    ventricular[1:] |= ventricular[:-1] & (rng.random(count - 1) < 0.3)
    intervals_s[ventricular] = mean_s * rng.uniform(0.55, 0.9)
    return Plan(intervals_s.clip(0.26), np.where(ventricular, "V", "N"), "fibrillation")


def flutter(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """Atrial flutter, of which every second to fourth wave is conducted, evenly or not."""
    count, (ratio, other) = len(own_s), rng.integers(2, 5, 2)
    waves = np.where(rng.random(count) < rng.choice([0, 0.3, 0.5]), ratio, other)
    return Plan(
        rng.uniform(0.18, 0.25) * waves * _scatter(0.02, count, rng), _sinus(count), "flutter"
    )


def block(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """Conducted beats that are all wide, so that width alone is not taken for V or pacing."""
    plan = one_of({ectopy: 0.35, fibrillation: 0.25, paroxysms: 0.3, exercise: 0.1}, rng)(
        own_s, rng
    )
    return replace(plan, symbols=np.where(plan.symbols == "N", "L", plan.symbols), moving=False)


def pacing(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """A ventricular pacemaker, at its own rate or after each P wave. Some beats forestall it, and
    a ventricular tachycardia may take over."""
    count = len(own_s)
    atria = _PACED_ATRIA[int(rng.integers(len(_PACED_ATRIA)))]
    steady_s = _MINUTE_S / rng.uniform(50, 100) * _scatter(rng.uniform(0, 0.015), count, rng)
    intervals_s = own_s.copy() if atria == "sinus" else steady_s
    forestalled = rng.random(count) < rng.choice([0, 0.03, 0.2])
    intervals_s[forestalled] *= rng.uniform(0.5, 0.97, forestalled.sum())
    plan = Plan(intervals_s, np.where(forestalled, rng.choice(["N", "V", "V"]), "/"), atria)
    return _with_tachycardia(plan, "V", rng) if rng.random() < 0.3 else plan


def extremes(own_s: NDArray, rng: np.random.Generator) -> Plan:
    """For finding beats, not for labelling them: any pattern at 20 to 270 a minute, and then
    another."""
    count, parts = len(own_s), []
    for length in (first := min(round(log_uniform(rng, 4, 2 * count)), count), count - first):
        pattern = rng.choice(["N", "N", "N", "V", "V", "NV", "NVV", "NNV", "?", "?"])
        wide = np.resize([kind == "V" for kind in pattern], length)
        if pattern in ("N", "V"):
            slowest_bpm = 20 if pattern == "N" else rng.choice([30, 100])
            intervals_s = np.full(length, _MINUTE_S / log_uniform(rng, slowest_bpm, 270))
        else:
            wide |= (pattern == "?") & (rng.random(length) < 0.3)
            usual_s = rng.uniform(0.45, 1.4) * np.where(np.roll(wide, 1), 1.3, 1)
            intervals_s = np.where(wide, rng.uniform(0.3, 0.6), usual_s)
        jitter = _scatter(rng.choice([0.004, 0.02, 0.05, 0.2]), length, rng)
        parts.append((np.maximum(intervals_s * jitter, SHORTEST_S), np.where(wide, "V", "N")))
    intervals_s, symbols = map(np.concatenate, zip(*parts, strict=True))
    return Plan(intervals_s, symbols, "paced" if rng.random() < 0.04 else "sinus")


def with_standstill(plan: Plan, start_s: float, seconds: float, rng: np.random.Generator) -> Plan:
    """No beat for a while. The atria may go on, and a pacemaker goes on or steps in, in vain."""
    times_s = np.cumsum(plan.intervals_s)
    dropped = (times_s > start_s) & (times_s < start_s + seconds)
    left = np.where(plan.symbols == "/", LONE_SPIKE, rng.choice(NO_BEAT, p=_LEFT_IN_STANDSTILL))
    return replace(plan, symbols=np.where(dropped, left, plan.symbols))


def one_of(shares: Mapping[Rhythm, float], rng: np.random.Generator) -> Rhythm:
    weights = np.array([*shares.values()])
    return [*shares][rng.choice(len(shares), p=weights / weights.sum())]


#: Each rhythm's share of the segments that teach a classifier,
FOR_LABELS: dict[Rhythm, float] = {
    ectopy: 0.27,
    salvos: 0.05,
    brady_tachy: 0.05,
    paroxysms: 0.11,
    fibrillation: 0.12,
    flutter: 0.02,
    sinus_arrhythmia: 0.07,
    exercise: 0.17,
    block: 0.09,
    pacing: 0.07,
}
#: and of those that teach what finds the beats.
FOR_DETECTION: dict[Rhythm, float] = {
    extremes: 0.45,
    salvos: 0.17,
    pacing: 0.15,
    exercise: 0.17,
    ectopy: 0.04,
    fibrillation: 0.04,
    flutter: 0.03,
    block: 0.02,
}
