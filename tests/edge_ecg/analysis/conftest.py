import numpy as np
import pytest

from edge_ecg.synthetic import generate


@pytest.fixture(scope="session")
def ecg():
    return generate(30, 250, pattern="NNNNNNNNNNNNVVNNNNNNN")


@pytest.fixture
def save(tmp_path, ecg):
    """Writes the first seconds of the ECG as CSV."""

    def write(name="ecg.csv", seconds=30):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        rows = np.column_stack([np.arange(7500) / 250, ecg.millivolts])[: seconds * 250]
        np.savetxt(path, rows, "%.3f", ",", header="time_s,ecg_mv", comments="")
        return path

    return write
