"""What the rhythm so far says of a beat. Float reference of `ecg_history.c`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import P_WAVE, QRS_PART, WINDOW, breadth_of, correlation, level
from edge_ecg.bundle.front_end import Scorer
from edge_ecg.reference.af import AfEvidence
from edge_ecg.reference.state import clamp, follow

_QUICK = 2386
_RUN_STARTS, _RUN_GOES_ON, _NO_SLOWER, _EVEN = 60, 40, 10, 50
_CALM_BEATS, _NARROW = 6, 512
_ALIKE, _SINUS_P = 150, 160
_YOUNG_RUN, _MOST_STRAIN = 3, 32
_AF_MOST_LOGIT, _AF_MEAN_BEATS = 128, 12
_AF_FEATURES = ("novelty", "scatter", "shortening", "p_match")


def _follow(beat: NDArray, field: str, value: float, weight: float) -> None:
    beat[field] = follow(float(beat[field]), value, int(weight))


class History:
    def __init__(self, scorer: Scorer | None) -> None:
        self._af = AfEvidence(scorer)
        self._settled = np.zeros(WINDOW)
        self._interval = 0.0
        self._odd_bits = self._calm = 0

    def note(self, beat: NDArray, odd: bool, timed: bool) -> None:
        """Fill in a context's evidence of AF and of a run."""
        self._odd_bits = (self._odd_bits << 1 | odd) & 15
        self._weigh_af(beat, timed)
        self._compare_with_settled(beat)
        self._follow_run(beat, odd, timed)

    def _weigh_af(self, beat: NDArray, timed: bool) -> None:
        if timed and (self._odd_bits & 3 == 0 or self._odd_bits == 15):
            logit = self._af.interval(float(beat["rr"][0]), beat)
            beat["af_logit"] = clamp(logit, -_AF_MOST_LOGIT, _AF_MOST_LOGIT)
            lasting = 4 * clamp(logit, -_AF_MOST_LOGIT / 2, _AF_MOST_LOGIT / 2)
            _follow(beat, "af_lasting", lasting, min(int(beat["beats"]) // 2 + 1, _AF_MEAN_BEATS))
        for name in _AF_FEATURES:
            beat[f"af_{name}"] = 64 * self._af.features.get(name, 0.0)

    def _compare_with_settled(self, beat: NDArray) -> None:
        window, seen = beat["window"], int(beat["beats"]) + 1
        like, p_like = float(beat["like_dominant"]), float(beat["p_like_dominant"])
        if beat["strain"] == 0:
            self._settled, beat["run_onset"] = beat["dominant"].copy(), 0
        else:
            like, p_like = (correlation(window[at], self._settled[at]) for at in (QRS_PART, P_WAVE))
        beat["like_settled"], beat["p_like_settled"] = like, p_like
        beat["over_settled_breadth"] = breadth_of(window) - breadth_of(self._settled)
        _follow(beat, "like_settled_mean", like, min(seen, 4))
        _follow(beat, "p_like_settled_mean", p_like, min(seen, 6))

    def _follow_run(self, beat: NDArray, odd: bool, timed: bool) -> None:
        rr = float(level(beat["rr"][0] if timed else beat["rr_next"]))
        if (not timed and beat["strain"] == 0) or self._interval == 0:
            self._interval = rr
        reshaped = bool(beat["like_settled"] < min(beat["like_usual"] - 60, _ALIKE))
        narrow = (breadth_of(beat[shape]) < _NARROW for shape in ("dominant", "window"))
        if reshaped and beat["strain"] == _MOST_STRAIN and all(narrow):
            self._interval, beat["strain"], beat["run"], reshaped = rr, 0, 0, False
        early, step = self._interval - rr, float(level(beat["rr"][1])) - rr
        fast = self._calm == _CALM_BEATS and (
            early > (_RUN_GOES_ON if beat["run"] else _RUN_STARTS)
            or (reshaped and rr < _QUICK and early > -_NO_SLOWER)
        )
        if fast and beat["strain"] < _YOUNG_RUN:
            beat["run_onset"] = max(float(beat["run_onset"]), step)
        beat["rr_settled"] = self._interval
        beat["run"] = min(beat["run"] + 1, _MOST_STRAIN) if fast else 0
        beat["strain"] = strain = clamp(beat["strain"] + (1 if fast else -2), 0, _MOST_STRAIN)

        if self._calm < _CALM_BEATS and not odd and abs(early) <= _RUN_STARTS:
            self._calm += 1
        repeats = max(beat["like_previous"], beat["like_next"]) > _ALIKE and abs(step) < _EVEN
        if not fast:
            weight = 16 if strain > _YOUNG_RUN else 1 if self._calm < _CALM_BEATS else 3
            self._interval -= clamp(early, -48, 48) / weight
        elif not (rr < _QUICK and repeats and (reshaped or beat["p_like_settled_mean"] < _SINUS_P)):
            self._interval -= early / (32 if reshaped or strain < _YOUNG_RUN else 12)
