"""Every shipped and stored bundle, under conditions that must not change what it concludes."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from edge_ecg.bundle import load_bundle, shipped_models
from edge_ecg.core.config import Adc
from edge_ecg.core.rhythm import CLOCK_HZ
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.results import pair_edges, stretches_of
from tests.edge_ecg.core import signals

_STORED = sorted((Path(__file__).parents[2] / "compatibility").glob("bundle-*"))
MODELS = [*shipped_models(), *(folder.name for folder in _STORED)]
RATES = {"bradycardia", "tachycardia", "extreme_bradycardia", "extreme_tachycardia"}


@cache
def bundle_of(name):
    return load_bundle(next((folder for folder in _STORED if folder.name == name), name))


def front_end_of(name):
    return bundle_of(name).manifest.front_end


WITH_VT = [name for name in MODELS if front_end_of(name).critical_rates]
WITH_NETWORK = [name for name in MODELS if front_end_of(name).waveform]


@dataclass(frozen=True)
class Conditions:
    rate_hz: float = 360.0
    gain: float = 1.0  #: with the polarity
    skipped_s: float = 0.0  #: at the start
    hum_mv: float = 0.0
    mains_hz: int = 50
    lost_s: float = 0.0  #: every 3 s

    @classmethod
    def drawn(cls, seed, *, hum=True, gaps=True):
        rng = np.random.default_rng(seed)
        return cls(
            rate_hz=float(rng.choice([128, 200, 250, 360, 500, 1000])),
            gain=float(rng.choice([-1, 1]) * 2 ** rng.uniform(-1, 1.5)),
            skipped_s=rng.uniform(0, 1),
            hum_mv=float(rng.choice([0, 0.1, 0.5])) * hum,
            mains_hz=int(rng.choice([50, 60])),
            lost_s=float(rng.choice([0, 0.08])) * gaps,
        )

    def run(self, model, millivolts, rail_mv=None):
        """Times in the result are those of the signal as it was given."""
        rate_hz, first = self.rate_hz, round(self.skipped_s * self.rate_hz)
        seconds = len(millivolts) / rate_hz
        x = self.gain * (millivolts + signals.hum(seconds, rate_hz, self.hum_mv, self.mains_hz))
        rails = {}
        if rail_mv:
            rail = round(abs(self.gain) * rail_mv * FINE_COUNTS_PER_MV)
            rails = {"rail_low": -rail, "rail_high": rail}
        counts = to_counts(signals.with_dropouts(x, rate_hz, self.lost_s, 3)[first:])
        adc = Adc(rate_hz, FINE_COUNTS_PER_MV, **rails)
        stream = CoreStream(bundle_of(model), adc, trace=["reported"])
        found, start_s = stream.run([counts]), first / rate_hz
        raised_s = {}
        for edge, at in zip(found.edges, stream.take_trace("reported") / CLOCK_HZ, strict=True):
            raised_s.setdefault(edge.kind, at + start_s)
        events = pair_edges([e._replace(sample=e.sample + first) for e in found.edges], rate_hz)
        return SimpleNamespace(
            times_s=found.beats.sample / rate_hz + start_s,
            labels=found.beats.label,
            events=events,
            kinds={event.kind for event in events},
            #: When the first of these kinds was reported.
            raised_s=lambda *kinds: min(raised_s.get(kind, np.inf) for kind in kinds),
            states=stretches_of(found.changes, len(counts), rate_hz),
        )
