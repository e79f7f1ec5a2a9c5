import runpy
from pathlib import Path


def test_a_script_for_the_first_release_still_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    runpy.run_path(str(Path(__file__).with_name("first_release.py")))
    assert capsys.readouterr().out.startswith("refused: missing.csv")
