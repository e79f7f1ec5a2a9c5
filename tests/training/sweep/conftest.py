"""Generated stand-ins for the validation databases, so that sweeps read no real one."""

import numpy as np
import pytest
import wfdb

from edge_ecg import synthetic
from edge_ecg.databases import RECORD_SETS


def _write(folder, name, millivolts, beats=(), symbols=(), comments=None):
    folder.mkdir(exist_ok=True)
    options = {"write_dir": str(folder)}
    signal = millivolts[:, None]
    wfdb.wrsamp(name, 250, ["mV"], ["II"], signal, fmt=["16"], comments=comments, **options)
    if len(beats):
        wfdb.wrann(name, "atr", np.asarray(beats), list(symbols), **options)


@pytest.fixture(scope="session")
def databases(tmp_path_factory):
    """Without cinc2014 and vfdb. Each test record is damaged, so that reading one fails."""
    data = tmp_path_factory.mktemp("data")
    (data / "telehealth").mkdir()
    for seed, name in enumerate(["1", "11"]):
        ecg = synthetic.generate(30, 500, seed=seed)
        table = np.zeros((len(ecg.millivolts), 4))
        table[:, 0], table[ecg.sample, 1] = ecg.millivolts, 1
        np.savetxt(data / f"telehealth/{name}.dat", table, ["%f", "%d", "%d", "%d"], ",")
    (data / "telehealth/3.dat").write_text("0.1,0,0,0\nbroken")
    for seed, name in enumerate(["sel306", "sel31"]):
        ecg = synthetic.generate(290, 250, seed=seed)
        _write(data / "qtdb", name, ecg.millivolts, ecg.sample, ecg.label)
    for seed, name in enumerate(["cu02", "cu10"]):
        ecg = synthetic.generate(30, 250, pattern="N", seed=seed)
        flutter = np.sin(2 * np.pi * 5 * np.arange(5000) / 250)
        marks = [*ecg.sample, 7500, 12499], [*ecg.label, "[", "]"]
        _write(data / "cudb", name, np.concatenate([ecg.millivolts, flutter]), *marks)
    for name, last_s, truth in (("a161l", 293, "True"), ("a186s", 300, "False")):
        times = np.arange(1, last_s + 1)
        ecg = synthetic.render(times, "N" * len(times), 301, 250)
        _write(data / "cinc2015", name, ecg.millivolts, comments=["Asystole", f"{truth} alarm"])
    for file in ("qtdb/sel308", "cudb/cu05", "cinc2015/a103l"):
        for suffix in ("hea", "atr"):
            (data / f"{file}.{suffix}").write_text("broken")
    return data


@pytest.fixture(scope="module")
def generated_data(databases):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EDGE_ECG_DATA", str(databases))
        for name, records in RECORD_SETS.items():
            if (databases / records[0].database).is_dir():  # a set must be whole
                patch.setitem(RECORD_SETS, name, tuple(one for one in records if one.is_present()))
        yield databases
