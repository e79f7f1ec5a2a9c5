"""Composes hearts, rhythms and artefacts into segments whose truth is known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from edge_ecg.synthetic import artefacts, non_ecg, rhythms
from edge_ecg.synthetic.drawing import draw, pacing_spikes
from edge_ecg.synthetic.hearts import BEAT_CLOCK_S, Beats, random_heart, without_wander
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.rhythms import Plan, Rhythm
from edge_ecg.synthetic.segment import STEP_HZ, Segment, Signal, clock, log_uniform
from edge_ecg.synthetic.waves import bells, ventricular_waves

#: Recordings, and their share of the recorded segments, however many they are.
Group = tuple[float, Sequence[Segment]]
#: Each kind's share of the segments.
SHARES = {
    "recorded": 0.425,
    "drawn": 0.2,
    "simulator": 0.025,
    "standstill": 0.1,
    "fibrillation": 0.115,
    "lead off": 0.085,
    "non-ECG": 0.05,
}
_SLOWEST, _FASTEST = 0.78, 1.4  # the speeds at which a recording is played
_BEATS_A_HEART, _HEART_EVERY_S = 16, 300  # cut from each recording
_CLIP_BEATS = 200
_T_WAVES_FIT_S = 0.5  # at shorter intervals, a simulator's tall T waves would look like flutter
_Rng = np.random.Generator


def varied(
    source: Segment, noise: Noise, rng: _Rng, noisy_share: float, other_leads: float = 1.0
) -> Segment:
    """A recording as another lead, heart rate and recorder would give it, with bursts of noise."""
    speed = log_uniform(rng, 0.85, 1.18)
    copy = artefacts.one_lead(source, rng, other_leads)
    copy = copy.excerpt(0, int(source.seconds / speed * STEP_HZ) / STEP_HZ, speed)
    added = artefacts.bursts(len(copy.millivolts), noisy_share, noise, rng)
    return artefacts.through_recorder(artefacts.with_noise(copy, added), rng)


def retimed(beats: Beats, rhythm: Rhythm, noise: Noise, rng: _Rng, noisy_share: float) -> Segment:
    """A few minutes of a heart in another rhythm. One that fibrillates goes on doing so."""
    rhythm = rhythms.fibrillation if beats.fibrillating else rhythm
    plan = rhythm(np.resize(beats.intervals_s, _CLIP_BEATS), rng)
    clip = _with_everyday_noise(draw(beats, plan, noise, rng), plan, noisy_share, noise, rng)
    onsets = np.flatnonzero(np.convolve(plan.symbols == "V", np.ones(8), "valid") == 8)
    if len(onsets) and rng.random() < 0.25:  # a tachycardia whose onset is lost
        clip = artefacts.with_jolt(clip, max(clip.beats_s[onsets[0]] - 0.5, 0), noise, rng)
    return artefacts.through_recorder(clip, rng)


def generated_beats(rng: _Rng) -> Beats:
    return Beats.triangular(rng) if rng.random() < 0.25 else Beats.of_heart(random_heart(rng))


def _with_everyday_noise(
    segment: Segment, plan: Plan, noisy_share: float, noise: Noise, rng: _Rng
) -> Segment:
    count = len(segment.millivolts)
    added = artefacts.background(count, noise, rng) + artefacts.bursts(
        count, noisy_share, noise, rng
    )
    segment = artefacts.with_noise(segment, added)
    return artefacts.in_motion(segment, noise, rng) if plan.moving else segment


class Generator:
    """Draws segments of every kind, for the stages that find beats and judge the signal.

    Without recordings, all its hearts and its fibrillation are generated.
    """

    def __init__(self, groups: Sequence[Group] = (), noise: Noise | None = None) -> None:
        self._groups, self._noise = groups, noise or Noise()
        self._sources = [source for _, sources in groups for source in sources]
        self._makers: dict[str, Callable[[float, _Rng], Segment]] = {
            "recorded": self._recorded,
            "drawn": self._drawn,
            "simulator": self._simulator,
            "standstill": self._standstill,
            "fibrillation": self._fibrillation,
            "lead off": self._lead_off,
            "non-ECG": self._non_ecg,
        }
        self._long_enough: dict[float, list[Group]] = {}

    def segment(self, seconds: float, rng: _Rng, shares: Mapping[str, float] = SHARES) -> Segment:
        """One of a kind that `shares` draws, as a recorder gives it."""
        weights = np.array([*shares.values()])
        kind = [*shares][rng.choice(len(shares), p=weights / weights.sum())]
        return artefacts.through_recorder(self._makers[kind](seconds, rng), rng)

    @cached_property
    def _hearts(self) -> list[Beats]:
        rng, found = np.random.default_rng(0), []
        for source in (one for one in self._sources if "N" in one.symbols or "L" in one.symbols):
            level = without_wander(source)
            for _ in range(int(source.seconds // _HEART_EVERY_S) + 1):
                found.append(Beats.cut(level, _BEATS_A_HEART, rng))
        return [beats for beats in found if beats]

    @cached_property
    def _with_ventricular_beats(self) -> list[Beats]:
        return [beats for beats in self._hearts if len(beats.ventricular)]

    @cached_property
    def _fibrillating(self) -> list[Segment]:
        return [
            one for one in self._sources if (one.truth["fibrillation"] == 1).sum() > 4 * STEP_HZ
        ]

    def _recorded(self, seconds: float, rng: _Rng) -> Segment:
        segment = self._any_excerpt(seconds, rng)
        count, clean = len(segment.millivolts), (segment.truth["noise"] == 0).any()
        if segment.truth["marked"].all() and rng.random() < 0.07:  # atrial or uncaptured pacing
            atrial_s = segment.beats_s[segment.symbols != "V"] - rng.uniform(0.14, 0.32)
            uncaptured_s = np.arange(rng.random(), seconds, rng.uniform(0.6, 1.1))
            spikes = pacing_spikes(count, atrial_s if rng.random() < 0.8 else uncaptured_s, rng)
            size = segment.amplitude_mv * log_uniform(rng, 0.2, 5)
            segment = segment.with_signal(segment.millivolts + size * spikes)
        if clean and rng.random() < 0.08:
            return artefacts.in_motion(segment, self._noise, rng)
        added = artefacts.bursts(count, 0.5 if clean else 0.2, self._noise, rng)
        return self._disturbed(artefacts.with_noise(segment, added), rng)

    def _drawn(self, seconds: float, rng: _Rng) -> Segment:
        segment, plan = self._beating(seconds, rng)
        return self._disturbed(_with_everyday_noise(segment, plan, 0.3, self._noise, rng), rng)

    def _simulator(self, seconds: float, rng: _Rng) -> Segment:
        """Triangles at one rate, often on a line that is quite flat."""
        plan = rhythms.steady(np.empty(int(seconds / rhythms.SHORTEST_S) + 9), rng)
        fast = plan.intervals_s[0] < _T_WAVES_FIT_S
        beats = Beats.triangular(rng, 0) if fast else Beats.triangular(rng)
        segment = draw(beats, plan.part(0, seconds + 3), self._noise, rng)
        segment = segment.excerpt(rng.uniform(0.1, 1.2), seconds)
        added = artefacts.background(len(segment.millivolts), self._noise, rng)
        return segment if rng.random() < 0.65 else artefacts.with_noise(segment, added)

    def _standstill(self, seconds: float, rng: _Rng) -> Segment:
        stop = rng.uniform(2, 0.65 * seconds), log_uniform(rng, 2.5, 30)
        if (
            rng.random() < 0.2
            and (segment := self._any_excerpt(seconds, rng)).truth["marked"].all()
        ):
            quiet = artefacts.background(len(segment.millivolts), self._noise, rng)
            return artefacts.without_beats(segment, stop[0], sum(stop), quiet)
        segment, _ = self._beating(seconds, rng, stop)
        count = len(segment.millivolts)
        added = 0.3 * artefacts.bursts(count, 0.25, self._noise, rng)
        return artefacts.with_noise(segment, added + artefacts.background(count, self._noise, rng))

    def _fibrillation(self, seconds: float, rng: _Rng) -> Segment:
        recorded = bool(self._fibrillating) and rng.random() < 0.85
        segment = (self._fibrillating_excerpt if recorded else self._organised_waves)(seconds, rng)
        count = len(segment.millivolts)
        if (segment.truth["fibrillation"] == 1).all():
            x = segment.millivolts[:: rng.choice([1, 1, -1])] / segment.amplitude_mv
            if recorded and rng.random() < 0.25:
                other = self._fibrillating_excerpt(seconds, rng)
                if (other.truth["fibrillation"] == 1).all():
                    x = x + rng.uniform(0.3, 1) * other.millivolts / other.amplitude_mv
            segment = replace(segment, millivolts=x, amplitude_mv=1.0)
            if rng.random() < (0.4 if recorded else 0.8):  # after beats, so that its size varies
                before = self._any_excerpt(seconds, rng)
                size = before.amplitude_mv * log_uniform(rng, 0.15 if recorded else 0.5, 2)
                segment = before.then(segment.with_signal(size * x), rng.uniform(2, 6))
            if rng.random() < 0.3:  # it dies away into a standstill
                quiet = segment.amplitude_mv * artefacts.background(count, self._noise, rng)
                segment = segment.then(Segment.of(quiet), rng.uniform(0.4, 0.75) * seconds)
        added = 0.4 * artefacts.bursts(count, 0.25, self._noise, rng)
        added += 0.3 * artefacts.background(count, self._noise, rng)
        return artefacts.with_noise(segment, added)

    def _lead_off(self, seconds: float, rng: _Rng) -> Segment:
        x = artefacts.lead_off(seconds, self._noise, rng)
        if rng.random() < 0.45:
            return Segment.of(x, noise=1, non_ecg=1, af=np.nan)
        start_s = rng.uniform(2, seconds / 2)
        stop_s = start_s + log_uniform(rng, 6, 90)
        segment = self._any_excerpt(seconds, rng)
        return artefacts.without_beats(segment, start_s, stop_s, x, noise=1, non_ecg=1, af=np.nan)

    def _non_ecg(self, seconds: float, rng: _Rng) -> Segment:
        """These never follow beats: a lead that was beating does not turn into one of them."""
        x = non_ecg.KINDS[rng.integers(len(non_ecg.KINDS))](seconds, rng)
        x += artefacts.background(len(x), self._noise, rng) / 2
        x += rng.choice([0, 0.3]) * self._noise.draw("wander", len(x), rng)
        return Segment.of(x, noise=1, non_ecg=1, af=np.nan)

    def _beating(
        self, seconds: float, rng: _Rng, stop: tuple[float, float] | None = None
    ) -> tuple[Segment, Plan]:
        """A random heart in a random rhythm. `stop` is when a standstill starts, and its length."""
        if self._hearts and rng.random() < 0.75:
            beats = self._hearts[rng.integers(len(self._hearts))]
            beats = _with_tall_t_waves(beats, rng) if rng.random() < 0.25 else beats
        else:
            beats = generated_beats(rng)
        first = int(rng.integers(30))
        own_s = np.resize(beats.intervals_s, first + int((seconds + 2) / rhythms.SHORTEST_S) + 1)
        plan = rhythms.one_of(rhythms.FOR_DETECTION, rng)(own_s, rng).part(first, seconds + 2)
        plan = rhythms.with_standstill(plan, *stop, rng) if stop else plan
        segment = draw(beats, plan, self._noise, rng, self._with_ventricular_beats)
        return segment.excerpt(rng.uniform(0.2, 0.7), seconds), plan

    def _organised_waves(self, seconds: float, rng: _Rng) -> Segment:
        """Flutter or coarse fibrillation, from a sine or a triangle to a wandering wave."""
        hz, wander, skew = log_uniform(rng, 1.7, 7), rng.choice([0, 0.3, 1]), rng.uniform(0, 0.35)
        x: Signal = ventricular_waves(clock(seconds), hz, rng, wander, skew) / 2
        x = np.arcsin(x / np.abs(x).max()) / np.pi if rng.random() < 0.2 else x
        return Segment.of(x, marked=False, fibrillation=1, af=np.nan)

    def _any_excerpt(self, seconds: float, rng: _Rng) -> Segment:
        """Of a recording, or of a drawn heart if none is long enough."""
        if seconds not in self._long_enough:
            long = [
                (share, [one for one in sources if one.seconds >= _SLOWEST * seconds])
                for share, sources in self._groups
            ]
            self._long_enough[seconds] = [group for group in long if group[0] and group[1]]
        if not (groups := self._long_enough[seconds]):
            return self._beating(seconds, rng)[0]
        shares = np.array([share for share, _ in groups])
        sources = groups[rng.choice(len(groups), p=shares / shares.sum())][1]
        source, middle_s = sources[int(rng.integers(len(sources)))], None
        if rng.random() < 0.3 and len(wide_s := source.beats_s[source.symbols == "V"]):
            middle_s = rng.choice(wide_s)
        elif not len(source.beats_s) and len(clean := np.flatnonzero(source.truth["noise"] == 0)):
            middle_s = rng.choice(clean) / STEP_HZ if rng.random() < 0.6 else None  # such as VT
        speed = log_uniform(rng, _SLOWEST, _FASTEST) if rng.random() < 0.7 else 1.0
        return _excerpt(source, seconds, speed, middle_s, rng)

    def _fibrillating_excerpt(self, seconds: float, rng: _Rng) -> Segment:
        """Often slowed, since the recordings have few large, slow waves."""
        source = self._fibrillating[rng.integers(len(self._fibrillating))]
        middle_s = rng.choice(np.flatnonzero(source.truth["fibrillation"] == 1)) / STEP_HZ
        speed = log_uniform(rng, rng.choice([0.45, 0.8, 0.8]), 1.2)
        return _excerpt(source, seconds, speed, middle_s, rng)

    def _disturbed(self, segment: Segment, rng: _Rng) -> Segment:
        """Now and then the gain changes, a jolt hides the beats, or the amplifier has to settle."""
        chance, at_s = rng.random(), rng.uniform(0, segment.seconds - 3)
        if chance < 0.08:
            return artefacts.with_gain_step(segment, at_s, rng)
        if chance < 0.2:
            return artefacts.with_jolt(segment, at_s * (rng.random() < 0.75), self._noise, rng)
        return artefacts.after_settling(segment, self._noise, rng) if chance < 0.22 else segment


def _excerpt(
    source: Segment, seconds: float, speed: float, middle_s: float | None, rng: _Rng
) -> Segment:
    speed = min(speed, source.seconds / seconds)
    spare_s = max(source.seconds - speed * seconds, 0)
    start_s = rng.uniform(0, spare_s) if middle_s is None else middle_s - speed * seconds / 2
    excerpt = source.excerpt(float(np.clip(start_s, 0, spare_s)), seconds, speed)
    return artefacts.one_lead(excerpt, rng, 0.55)


def _with_tall_t_waves(beats: Beats, rng: _Rng) -> Beats:
    """Up to as tall as the QRS complex, and as peaked as any."""
    wave = rng.uniform(0.2, 0.38), rng.uniform(0.03, 0.06), rng.uniform(0.3, 1.2)
    heights = np.ptp(beats.conducted[0], axis=0) * rng.choice([-1, 1], beats.conducted.shape[2])
    return replace(
        beats, conducted=beats.conducted + bells(BEAT_CLOCK_S, [wave])[:, None] * heights
    )
