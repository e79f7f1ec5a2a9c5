import msgspec
import numpy as np
import pytest

from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.config import Adc, describe_config
from edge_ecg.core.stage_features import DETECTOR_FEATURES
from edge_ecg.errors import InputError

FRONT_END = standard_front_end()
ADC = Adc(360, 200)


def with_detector(scorer):
    return describe_config(msgspec.structs.replace(FRONT_END, detector=scorer), ADC)


def test_the_order_in_which_a_bundle_stores_its_cues_does_not_matter():
    backwards = FRONT_END.detector.arranged(DETECTOR_FEATURES[::-1])
    assert backwards.weights != FRONT_END.detector.weights
    assert with_detector(backwards) == describe_config(FRONT_END, ADC)


def test_a_new_cue_changes_no_score_of_an_older_scorer():
    old = FRONT_END.detector
    cues = np.random.default_rng(0).integers(-128, 128, (50, old.inputs + 1))
    new = old.arranged((*old.cues[:4], "new", *old.cues[4:]))
    np.testing.assert_allclose(new.logits(cues), old.logits(np.delete(cues, 4, axis=1)))


def test_a_cue_of_a_later_release_is_refused_by_name():
    later = FRONT_END.detector.arranged((*DETECTOR_FEATURES, "from_the_future"))
    with pytest.raises(InputError, match=r"'from_the_future'.*Upgrade"):
        with_detector(later)
