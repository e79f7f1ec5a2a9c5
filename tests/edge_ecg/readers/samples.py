"""A generated ECG to write in many layouts, and the check that it was read back right."""

from functools import cache

import numpy as np
import pytest

from edge_ecg.errors import InputError
from edge_ecg.readers import read_recording
from edge_ecg.synthetic import generate


@cache
def ecg(rate_hz=250.0, seconds=10):
    """Times, and millivolts to three decimals."""
    millivolts = generate(seconds, rate_hz, pattern="N").millivolts.round(3)
    return np.arange(len(millivolts)) / rate_hz, millivolts


def lines(row, rate_hz=250.0, seconds=10):
    """`row(i, t, mv)` for each sample."""
    return [row(i, t, mv) for i, (t, mv) in enumerate(zip(*ecg(rate_hz, seconds), strict=True))]


def write(folder, *parts, name="ecg.csv", encoding="utf-8", end="\n"):
    """Each part is a line or a list of lines."""
    rows = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    (folder / name).write_bytes((end.join(rows) + end).encode(encoding))
    return folder / name


def assert_holds(recording, rate_hz=250.0, seconds=10, *, missing=(), calibrated=None):
    """The recording is the generated ECG, sample for sample, with NaN in the `missing` spans."""
    times, expected = ecg(rate_hz, seconds)
    assert recording.rate_hz == pytest.approx(rate_hz, rel=2e-4)
    found = recording.millivolts()
    assert len(found) == len(expected)
    lost = np.zeros(len(times), bool)
    for start_s, end_s in missing:
        lost |= (times >= start_s) & (times < end_s)
    assert np.array_equal(np.isnan(found), lost)
    gain, offset = np.polyfit(expected[~lost], found[~lost], 1)
    assert np.abs((found - offset) / gain - expected)[~lost].max() < 0.01
    assert gain == pytest.approx(1, rel=0.01 if recording.calibrated else 0.5)
    assert calibrated in (None, recording.calibrated)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read_recording(path, **options).counts()
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value).removeprefix(f"{path}: ")
