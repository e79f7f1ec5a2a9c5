"""Mean RR and PP intervals in seconds, and how the R peak divides the time from Q to S."""

from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import defined_mean
from edge_ecg.features.methods.windows import Windows


def _columns(windows: Windows) -> list[NDArray]:
    waves = windows.waves
    # A segment's first interval starts outside it.
    pp = defined_mean(windows.by_window(waves.pp_s)[:, 1:]) if windows.segments else waves.pp_s
    shares = [waves.between(*pair) / waves.between("q", "s") for pair in ("qr", "rs")]
    return [defined_mean(windows.rhythms), pp, *map(windows.typical, shares)]


_NAMES = ("rr_mean", "pp_mean", "qr_over_qs", "rs_over_qs")
FEATURES = FeatureSet.on_host("wave_statistics", _NAMES, _columns)
