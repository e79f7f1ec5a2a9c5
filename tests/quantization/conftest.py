import numpy as np
import pytest
import wfdb

from edge_ecg import synthetic


@pytest.fixture(scope="session")
def annotated(tmp_path_factory):
    """A folder with two generated, annotated WFDB records: one and two."""
    folder = tmp_path_factory.mktemp("records")
    for seed, name in enumerate(("one", "two")):
        ecg = synthetic.generate(120, pattern="NNNNVNNNS", seed=seed)
        counts = np.rint(ecg.millivolts * 200).astype(np.int16)[:, None]
        wfdb.wrsamp(
            name, 360, ["mV"], ["MLII"], d_signal=counts, fmt=["16"], adc_gain=[200],
            baseline=[0], write_dir=str(folder),
        )  # fmt: skip
        wfdb.wrann(name, "atr", ecg.sample, list(ecg.label), write_dir=str(folder))
    return folder
