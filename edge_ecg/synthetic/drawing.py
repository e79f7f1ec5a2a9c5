"""Puts a heart's beats into any rhythm.

Few patients have many ectopic beats, AF or a pacemaker, and few are running, so a model could learn
their shapes instead of the rhythm. Here any heart gets them. An atrial beat is a normal one with
its P wave changed. A ventricular beat is a real one, or a normal one from another lead, widened.
A paced beat is such a wide one after a spike.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from edge_ecg.synthetic.hearts import BEAT_CLOCK_S, IN_QRS, Beats
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.rhythms import LONE_P, LONE_SPIKE, NO_BEAT, Plan
from edge_ecg.synthetic.segment import RATE_HZ, STEP_HZ, Segment, Signal, clock, log_uniform
from edge_ecg.synthetic.waves import bells

_QRS_REACH_S = 0.055  # to either side of the R peak: what keeps its width when the rate rises
_QUICK_S = 0.5  # a shorter interval can change a conducted complex
_RUN_BEATS = 5  # as many such intervals in a row do
_FLUTTER_S = 0.3  # a faster ventricular rhythm may as well be called flutter
_FLUTTER_STEPS = round(2 * _FLUTTER_S * STEP_HZ)
_QT_POWER = 0.4  # QT follows the interval by a power between Fridericia's and Bazett's
_LIKE_V_BEATS = 6  # of a patient's own, that stand for one focus
#: Of a QRS complex's height. Lone P waves are drawn tall, as those pass for beats.
_LEAST_P_WAVE, _LONE_P_WAVES, _MOST_P_GAIN = 0.02, (0.05, 0.36), 5
_IN_P_WAVE = np.clip((-_QRS_REACH_S - BEAT_CLOCK_S) / 0.02, 0, 1)
_OFFSETS = np.rint(BEAT_CLOCK_S * RATE_HZ).astype(np.intp)
_ATRIA_IN_AF = {"fibrillation": 1.0, "flutter": np.nan}


def draw(
    beats: Beats, plan: Plan, noise: Noise, rng: np.random.Generator, others: Sequence[Beats] = ()
) -> Segment:
    """One random lead, with conducted beats about 1 mV high. `others` lend ventricular beats."""
    count, symbols = len(plan.symbols), plan.symbols[:, None]
    main, second = _leads(beats, rng)
    conducted = beats.conducted[
        (rng.integers(len(beats.conducted)) + np.arange(count)) % len(beats.conducted)
    ]
    rows, other = conducted @ main, conducted @ second
    p_waves = rows * _IN_P_WAVE
    rows = rows - p_waves
    if plan.moving and rng.random() < 0.4:
        later = np.arange(count)[:, None] > rng.integers(count // 2 + 1)
        rows = np.where(later, _turned(rows, other, 0.5, rng), rows)
    if "L" in symbols:
        rows = _widened(rows, rng.uniform(1.3, 2), 1, rng)
        p_waves = _moved(p_waves, BEAT_CLOCK_S + 0.02)
    if plan.atria in _ATRIA_IN_AF and not beats.fibrillating:
        p_waves = 0 * p_waves
    if LONE_P in symbols and (height := np.ptp(p_waves.mean(axis=0))) > _LEAST_P_WAVE:
        p_waves *= min(rng.uniform(*_LONE_P_WAVES) / height, _MOST_P_GAIN)
    rows = _with_atria(rows, other, p_waves, plan, rng)
    if "/" in symbols:
        paced = _widened(other, rng.uniform(1.9, 3.4), log_uniform(rng, 0.7, 2.5), rng)
        rows = np.where(symbols == "/", paced + _moved(p_waves, BEAT_CLOCK_S + 0.06), rows)
    if "V" in symbols:
        first, another = (_ventricular(beats.ventricular @ main, other, others, rng) for _ in "12")
        multiform = rng.random(symbols.shape) < rng.choice([0, 0, 0.4])
        wide = np.where(multiform, another, first)
        if plan.polymorphic:
            angle = np.cumsum(rng.uniform(0, 0.7, symbols.shape), axis=0)
            wide = (np.cos(angle) * first + np.sin(angle) * another) * log_uniform(rng, 0.8, 2)
        rows = np.where(symbols == "V", wide, rows)
    rows = np.where(np.isin(symbols, NO_BEAT), p_waves * (symbols == LONE_P), rows)

    times_s = np.cumsum(plan.intervals_s) + BEAT_CLOCK_S[-1] - plan.intervals_s[0] / 2
    rows *= (
        1 + rng.uniform(0, 0.12) * np.sin(rng.uniform(1, 3) * times_s + rng.uniform(0, 7))[:, None]
    )
    x = _placed(rows, times_s, plan.intervals_s / np.median(beats.intervals_s), rng)
    x += _spikes(len(x), times_s, plan, rows, rng) + _atrial_waves(len(x), plan, noise, rng)
    real = ~np.isin(plan.symbols, NO_BEAT)
    drawn = Segment.of(x, times_s[real], plan.symbols[real], af=_ATRIA_IN_AF.get(plan.atria, 0))
    for at_s in times_s[(plan.symbols == "V") & (plan.intervals_s < _FLUTTER_S)]:
        drawn.truth["fibrillation"][int((at_s - _FLUTTER_S) * STEP_HZ) :][:_FLUTTER_STEPS] = np.nan
    return drawn


def _leads(beats: Beats, rng: np.random.Generator) -> NDArray:
    """Two mixtures of the leads in which a beat is 1 high. The first is often the first lead."""
    qrs = np.median(beats.conducted[:20, IN_QRS], axis=0)
    mixes = rng.standard_normal((2, qrs.shape[1])) / (np.ptp(qrs, axis=0) + 1e-6)
    if rng.random() < 0.5:
        mixes[0] = np.arange(qrs.shape[1]) == (
            0 if qrs.shape[1] <= 2 else rng.integers(qrs.shape[1])
        )
    return np.asarray(mixes / (np.ptp(qrs @ mixes.T, axis=0)[:, None] + 1e-6))


def _moved(rows: Signal, from_s: NDArray) -> Signal:
    """Each column takes the value that the row has at `from_s`."""
    last = len(BEAT_CLOCK_S) - 1
    place = ((from_s - BEAT_CLOCK_S[0]) * RATE_HZ).clip(0, last)
    left = np.minimum(place.astype(np.intp), last - 1)
    flat = left + (last + 1) * np.arange(len(rows))[:, None]
    low, high = rows.take(flat), rows.take(flat + 1)
    return np.asarray(low + (high - low) * (place - left))


def _with_atria(
    rows: Signal, other: Signal, p_waves: Signal, plan: Plan, rng: np.random.Generator
) -> Signal:
    atrial = plan.symbols[:, None] == "A"
    if not atrial.any():
        return rows + p_waves
    ectopic = rng.uniform(-1, 1.2) * _moved(p_waves, BEAT_CLOCK_S - rng.uniform(-0.02, 0.05))
    if "L" not in plan.symbols and rng.random() < 0.6:  # a lone early beat keeps its shape
        racing = ndimage.binary_opening(
            atrial[:, 0] & (plan.intervals_s < _QUICK_S), np.ones(_RUN_BEATS)
        )
        rows = np.where(racing[:, None], _turned(rows, other, 0.6, rng), rows)
    return rows + np.where(atrial, ectopic, p_waves)


def _turned(rows: Signal, other: Signal, most: float, rng: np.random.Generator) -> Signal:
    """At a fast rate or in a new posture, a complex changes size and axis, but grows no wider."""
    return rows * rng.uniform(0.6, 1.2) + rng.uniform(-most, most) * other * (1 - _IN_P_WAVE)


def _widened(rows: Signal, stretch: float, gain: float, rng: np.random.Generator) -> Signal:
    """The QRS complexes alone, stretched and perhaps notched, with a T wave that opposes them."""
    qrs = _moved(rows * np.exp(-((BEAT_CLOCK_S / 0.07) ** 6)), BEAT_CLOCK_S / stretch)
    if rng.random() < 0.5:
        qrs += rng.uniform(-0.8, 0.8) * _moved(qrs, BEAT_CLOCK_S - rng.uniform(-0.05, 0.07))
    t_wave = bells(BEAT_CLOCK_S, [(0.16 + 0.05 * stretch, rng.uniform(0.05, 0.08), 1)])
    area = qrs.sum(axis=1, keepdims=True)
    return np.asarray(gain * (qrs - rng.uniform(0.3, 1.3) * area / t_wave.sum() * t_wave))


def _ventricular(
    own: Signal, other: Signal, others: Sequence[Beats], rng: np.random.Generator
) -> Signal:
    """A row for each beat, all from one focus."""
    if others and rng.random() < 0.6:
        lent = others[int(rng.integers(len(others)))].ventricular
        own = lent[..., rng.integers(lent.shape[2])] * rng.choice([-1, 1])
        own = own * log_uniform(rng, 0.5, 3) / (np.ptp(own, axis=1, keepdims=True) + 1e-6)
    elif not len(own) or rng.random() < 0.5:
        return _widened(other, log_uniform(rng, 1.2, 4), log_uniform(rng, 0.5, 2.2), rng)
    apart = np.ptp((own - own[rng.integers(len(own))])[:, np.abs(BEAT_CLOCK_S) < 0.1], axis=1)
    alike = np.argsort(apart)[: min(_LIKE_V_BEATS, len(own) // _LIKE_V_BEATS + 1)]
    stretch = log_uniform(rng, 0.9, rng.choice([1.2, 1.8]))
    return _moved(own[rng.choice(alike, len(other))], BEAT_CLOCK_S / stretch)


def _placed(rows: Signal, times_s: NDArray, over_own: NDArray, rng: np.random.Generator) -> Signal:
    """The rows in one signal. The waves close in on the QRS complex as the rate rises."""
    faster = np.log(over_own)
    faster = signal.lfilter([0.2], [1, -0.8], faster - faster[0]) + faster[0]  # over some beats
    squeeze = np.exp(-faster[:, None] * np.where(BEAT_CLOCK_S > 0, _QT_POWER, _QT_POWER / 2))
    qrs_s = BEAT_CLOCK_S.clip(-_QRS_REACH_S, _QRS_REACH_S)
    from_s = (qrs_s + (BEAT_CLOCK_S - qrs_s) * squeeze.clip(1)) * log_uniform(rng, 0.87, 1.15)
    whole = (times_s * RATE_HZ).astype(np.intp)
    rows = _moved(rows, from_s - (times_s - whole / RATE_HZ)[:, None])
    places = (whole[:, None] + _OFFSETS).ravel()
    return np.asarray(np.bincount(places[places >= 0], rows.ravel()[places >= 0]), np.float64)


def pacing_spikes(count: int, times_s: NDArray, rng: np.random.Generator) -> Signal:
    """One pacemaker's spikes as a recorder leaves them: blurred, ringing, or with a slow tail."""
    ahead = 8  # samples
    since_s, width_s = np.arange(-ahead, 56) / RATE_HZ, log_uniform(rng, 0.0015, 0.007)
    ringing = rng.choice([0, rng.uniform(0, 1.2)])
    shape = bells(since_s, [(0, width_s, 1), (2.5 * width_s, 1.3 * width_s, -ringing)])
    if rng.random() < 0.5:
        tail = np.exp(-since_s / log_uniform(rng, 0.01, 0.06)) * (since_s > 2 * width_s)
        shape -= log_uniform(rng, 0.03, 0.5) * tail
    train, at = np.zeros(count), np.rint(times_s * RATE_HZ).astype(np.intp)
    at = at[(at >= 0) & (at < count)]
    train[at] = 1 - rng.choice([0.05, 0.2, 0.8]) * rng.random(len(at))
    return np.convolve(train, shape)[ahead : ahead + count] * rng.choice([-1, 1])


def _spikes(
    count: int, times_s: NDArray, plan: Plan, rows: Signal, rng: np.random.Generator
) -> Signal:
    x = np.zeros(count)
    if (paced := plan.symbols == "/").any():
        wide = rows[paced].mean(axis=0) * (1 - _IN_P_WAVE * (BEAT_CLOCK_S < -0.13))
        slopes = np.abs(np.diff(wide))
        onset_s = BEAT_CLOCK_S[np.argmax(slopes > 0.25 * slopes.max())] - rng.uniform(0, 0.03)
        at_s = times_s[paced | (plan.symbols == LONE_SPIKE)] + onset_s
        x += np.ptp(wide) * log_uniform(rng, 0.12, 3) * pacing_spikes(count, at_s, rng)
    elif (lone := plan.symbols == LONE_SPIKE).any():
        x += log_uniform(rng, 0.4, 6) * pacing_spikes(count, times_s[lone], rng)
    if plan.atria == "paced":
        at_s = times_s[plan.symbols != "V"] - rng.uniform(0.17, 0.32)
        x += log_uniform(rng, 0.2, 5) * pacing_spikes(count, at_s, rng)
    return x


def _atrial_waves(count: int, plan: Plan, noise: Noise, rng: np.random.Generator) -> Signal:
    if plan.atria == "fibrillation":
        return log_uniform(rng, 0.004, 0.04) * noise.draw("f_waves", count, rng)
    if plan.atria == "flutter":
        phase = 2 * np.pi * clock(count / RATE_HZ) / rng.uniform(0.18, 0.25)
        return log_uniform(rng, 0.03, 0.15) * signal.sawtooth(phase, rng.uniform(0.15, 0.85))
    return np.zeros(count)
