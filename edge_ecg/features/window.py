"""The beat as it is: 96 ticks with the R peak at 40, upright, where 512 is the dominant QRS."""

from edge_ecg.arithmetic import WINDOW
from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.upright import upright

FEATURES = FeatureSet("window", tuple(map(str, range(WINDOW))), "device", upright, channels=1)
