"""A C program of the first release still builds against today's export, and works."""

from pathlib import Path

from edge_ecg import synthetic
from edge_ecg.recording import to_counts
from tests.firmware_export.library.support import STRICT, as_lines, run, sources


def test_first_release_program(edge_ecg_cli, tmp_path):
    assert (
        edge_ecg_cli("export", "--board", "cortex-m4", "--fs", 360, "--out", tmp_path).status == 0
    )
    program = Path(__file__).with_name("first_release.c")
    run("cc", *STRICT, "-Iinclude", *sources(tmp_path), program, cwd=tmp_path)
    counts = to_counts(synthetic.generate(60, 360, pattern="N").millivolts, 200)
    assert run(tmp_path / "a.out", input=as_lines(counts)) == ""
