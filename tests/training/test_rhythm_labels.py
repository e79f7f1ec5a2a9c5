"""Beat labels that come from rhythm marks, and from noise."""

import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.binding import dtype_of
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.databases import CATALOGUE, Annotations, as_spans
from edge_ecg.recording import FINE_COUNTS_PER_MV, Recording, to_counts
from training.data.rhythm_labels import from_rhythms
from training.labels.aami import Aami

RATE_HZ = 128


def labelled(database, rhythm):
    ecg = synthetic.generate(60, RATE_HZ, pattern="N" * 14 + "V" * 6)
    none, marks = as_spans([]), (np.empty(0), np.empty(0), {rhythm: as_spans([0, 60 * RATE_HZ])})
    reference = Annotations(
        RATE_HZ, 60 * RATE_HZ, *marks, none, none, classified=False, origin=CATALOGUE[database]
    )
    lead = Recording("x", RATE_HZ, FINE_COUNTS_PER_MV, lambda: [to_counts(ecg.millivolts)])
    found = from_rhythms(reference, lead, standard_front_end())
    truth = ecg.label[np.abs(found.sample[:, None] - ecg.sample).argmin(axis=1)]
    return {label: set(found.symbol[truth == label].tolist()) - {""} for label in "NV"}


def test_a_rhythm_labels_only_the_beats_that_it_leaves_no_doubt_about():
    assert labelled("nsrdb", "N") == labelled("afdb", "AFIB") == {"N": {"N"}, "V": set()}
    assert labelled("afdb", "N") == labelled("cinc2017", "OTHER") == {"N": set(), "V": set()}
    assert labelled("vfdb", "VT")["V"] == {"V"}


@pytest.mark.parametrize(("noise_as_q", "expected"), [(True, "|QQN"), (False, "|||N")])
def test_false_detections_in_noise_can_be_learnt_as_q(noise_as_q, expected):
    contexts = np.zeros(4, dtype_of("ecg_context"))
    contexts["clarity"], contexts["noise"] = [1500, 600, 1500, 600], [-64, -64, 30, 30]
    labels = Aami(artefact=True, noise_as_q=noise_as_q)
    targets = labels.of_detections(np.array([*"|||N"]), contexts)
    assert "".join(labels.classes[k] for k in targets.argmax(axis=1)) == expected
