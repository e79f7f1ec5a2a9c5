"""A generated patient who goes through the monitor's events in six minutes."""

from itertools import repeat

import numpy as np

from edge_ecg.recording import GAP, Recording, to_counts
from edge_ecg.synthetic import Heart, render
from edge_ecg.synthetic.waves import ventricular_waves

_COUNTS_PER_MV = 1000.0
_FIBRILLATION_MV, _FIBRILLATION_HZ = 0.5, 4.8  # coarse, as at its onset
_PREMATURE, _COMPENSATORY = 0.62, 1.38
# (beats a minute, beats). A lower-case beat has no P wave; "-" is a beat that fails to come,
# "!" one with a lead off, and "~" one that ventricular fibrillation takes the place of.
_SCRIPT = (
    (72, "NNNNNNNNNNNNVNNNNNNNSNNNNNNNVVNNNNNNNNNNNNNN"),
    (74, "NNVVVVVNNNNNNNNNNNNNNNNNNN"),
    (70, "NNNNNN----NNNNNNNNNNNNNNNNNN"),
    (72, "NVNVNVNVNVNVNNNNNNNNNNNN!!!!!!!NNNNNNNNNNNN"),
    *((bpm, "NNN") for bpm in (66, 58, 52, 47)),
    (42, "N" * 16),
    *((bpm, "N") for bpm in range(46, 126)),
    (126, "N" * 30),
    *((bpm, "N") for bpm in range(126, 80, -1)),
    (96, "n" * 80),
    (72, "N" * 20 + "~" * 16 + "N" * 20),
)


def demo_recording(rate_hz: float = 500.0) -> Recording:
    """It never ends."""
    rng = np.random.default_rng(7)
    steps, time_s, previous = [], 0.0, "N"
    for bpm, beats in _SCRIPT:
        for beat in beats:
            share = _PREMATURE if beat in "VS" else _COMPENSATORY if previous == "V" else 1.0
            spread = 0.2 if beat == "n" else 0.012
            time_s += 60 / bpm * share * np.exp(spread * np.clip(rng.standard_normal(), -2, 2))
            steps.append((time_s, beat))
            previous = beat
    seconds = time_s + 0.6

    def draw(wanted: str, heart: Heart, noise_mv: float) -> np.ndarray:
        times = [at for at, beat in steps if beat in wanted]
        labels = [beat.upper() for _, beat in steps if beat in wanted]
        return render(times, labels, seconds, rate_hz, heart=heart, noise_mv=noise_mv).millivolts

    millivolts = draw("NSV", Heart(), 0.008) + draw("n", Heart(p=(0.0, 1.0, 0.0)), 0.0)
    clock = np.arange(len(millivolts)) / rate_hz
    fibrillating = [at for at, beat in steps if beat == "n"]
    f_waves = 0.035 * np.sin(2 * np.pi * 6.2 * clock + 2 * np.sin(2 * np.pi * 0.7 * clock))
    millivolts += f_waves * (clock > fibrillating[0]) * (clock < fibrillating[-1])
    quivering = [at for at, beat in steps if beat == "~"]
    coarse = _FIBRILLATION_MV * ventricular_waves(clock, _FIBRILLATION_HZ, rng)
    millivolts += coarse * (clock > quivering[0] - 0.3) * (clock < quivering[-1])
    counts = to_counts(millivolts, _COUNTS_PER_MV)
    off = [at for at, beat in steps if beat == "!"]
    counts[(clock > off[0] - 0.2) & (clock < off[-1] + 0.4)] = GAP
    return Recording("Generated demonstration", rate_hz, _COUNTS_PER_MV, lambda: repeat(counts))
