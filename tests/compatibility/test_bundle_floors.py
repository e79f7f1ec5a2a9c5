"""Stored bundles on real training and validation records, a little below what release 0.2 gave."""

from pathlib import Path

import pytest

from edge_ecg.bundle import load_bundle
from edge_ecg.databases import find_records
from edge_ecg.scoring.evaluate import evaluate
from edge_ecg.scoring.headline import headline

#: Sensitivity and positive predictivity, in percent.
FLOORS = {
    (1, "ds1"): {"qrs": (99.8, 99.9), "v": (93, 96), "s": (79.5, 84), "af": (99, 93)},
    (1, "qtdb-validation"): {"qrs": (99.9, 99.9), "v": (61, 97), "s": (52, 49)},
    (1, "telehealth-validation"): {"qrs": (77, 98.5)},
    (1, "cinc2014-validation"): {"qrs": (93.5, 96.5)},
    (1, "afdb-validation"): {"af": (95, 99.5)},
    (2, "ds1"): {"qrs": (99.8, 99.9), "v": (92.5, 95.5), "s": (76, 87), "af": (99, 92.5)},
    (2, "qtdb-validation"): {"qrs": (99.9, 99.9), "v": (53, 97), "s": (50, 44)},
    (2, "telehealth-validation"): {"qrs": (94.5, 98.5)},
    (2, "cinc2014-validation"): {"qrs": (97, 96)},
    (2, "afdb-validation"): {"af": (97, 99.5)},
}


def percents(data, version, *sets):
    for name in sets:
        data("mitdb" if name == "ds1" else name.rpartition("-")[0])
    bundle = load_bundle(Path(__file__).with_name(f"bundle-{version}"))
    records = [record for name in sets for record in find_records(name)]
    return {name: 100 * share for name, share in headline(evaluate(bundle, records)).items()}


@pytest.mark.parametrize(("version", "records"), FLOORS)
def test_beats_and_af(data, version, records):
    found = percents(data, version, records)
    for name, (sensitivity, predictivity) in FLOORS[version, records].items():
        assert found[f"{name}_sensitivity"] >= sensitivity, name
        assert found[f"{name}_predictivity"] >= predictivity, name


def test_fibrillation(data):
    found = percents(data, 2, "cudb-train", "vfdb-train")
    assert found["vf_episodes_alarmed"] == 100
    assert found["vf_sensitivity"] >= 90 and found["vf_specificity"] >= 98
