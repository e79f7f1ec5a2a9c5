"""Model blobs and saved patients in their first formats. Never make them anew.

Release 0.2 wrote them for `bundle-N`, exported for a Cortex-M4 at 360 Hz. Each patient is 60 s of
generated normal beats.
"""

import shutil
import subprocess
from pathlib import Path

import pytest

from edge_ecg import cli, synthetic
from edge_ecg.recording import to_counts
from tests.firmware_export.library.support import STRICT, run, sources

HERE = Path(__file__).parent


@pytest.fixture(scope="module", params=["bundle-1", "bundle-2"])
def program(request, tmp_path_factory):
    out = tmp_path_factory.mktemp("export") / request.param
    options = ["--board", "cortex-m4", "--fs", "360", "--out", str(out)]
    assert cli.run(["export", "--model", str(HERE / request.param), *options]) == 0
    run("cc", *STRICT, "-Iinclude", *sources(out), HERE / "saved_patient.c", cwd=out)
    return out / "a.out"


def beats(program, folder, pattern, *arguments):
    counts = to_counts(synthetic.generate(20, 360, pattern=pattern).millivolts, 200)
    command, samples = [program, *arguments], counts.astype("<i2").tobytes()
    done = subprocess.run(command, input=samples, capture_output=True, cwd=folder, check=True)
    return [line.split(",") for line in done.stdout.decode().split()]


def test_a_stored_blob_runs_as_its_bundle_does(program, tmp_path):
    built_in = beats(program, tmp_path, "NNNV")
    shutil.copy(HERE / f"blob-1-of-{program.parent.name}.bin", tmp_path / "model.bin")
    assert beats(program, tmp_path, "NNNV") == built_in and len(built_in) > 20


def test_a_stored_patient_is_known_from_the_first_beat(program, tmp_path):
    saved = HERE / f"patient-1-of-{program.parent.name}.bin"
    assert beats(program, tmp_path, "VNN")[0][1] != "V"
    assert "".join(label for _, label, _ in beats(program, tmp_path, "VNN", saved)[:6]) == "VNNVNN"
