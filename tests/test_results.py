"""The figures in the docs are those that were measured, and `make bench` notices a regression."""

import json
import shutil
from types import SimpleNamespace

import pytest

from benchmarks import __main__ as main
from benchmarks import results
from benchmarks.figure import Figure
from edge_ecg import cli
from edge_ecg.errors import InputError


def test_the_docs_are_written_from_the_stored_figures():
    used = set()
    for page, text in results.pages():
        assert page.read_text("utf-8") == text, "Run: python -m benchmarks --tables"
        used |= {*results.PART.findall(text)}
    assert used == {one.stem for one in results.TEMPLATES.glob("[!_]*.md")}


@pytest.mark.parametrize(
    ("figure", "stored", "behind"),
    [
        (Figure("x", 95.0, "%", better="higher"), 95.2, True),
        (Figure("x", 95.15, "%", better="higher"), 95.2, False),
        (Figure("x", 99.0, "%", better="higher"), 95.2, False),
        (Figure("x", 1020, "bytes", better="lower"), 1000, True),
        (Figure("x", 1005, "bytes", better="lower"), 1000, False),
        (Figure("x", 1, "alarms", better="lower"), 0, True),
        (Figure("x", 9, "s", at_most=10), 3, False),  # a time varies
        (Figure("x", 11, "s", at_most=10), 9, True),
        (Figure("x", 12, "s", at_most=10), 11, False),  # that target was never met
        (Figure("x", 1.4, "times", at_least=1.5), 1.6, True),
    ],
)
def test_what_counts_as_a_regression(figure, stored, behind):
    assert results.regressions([figure], {"x": stored}) == ["x"] * behind


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Runs a benchmark that gives these figures, in a project with one page."""
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/size.md").write_text('It takes {{ host["flash"]|n }} bytes.\n')
    (tmp_path / "README.md").write_text("Before\n<!-- results: size -->\n<!-- end -->\nAfter\n")
    (tmp_path / "results.json").write_text(json.dumps({"host": {"flash": 2000}}))
    for name, path in (("ROOT", ""), ("TEMPLATES", "tables"), ("FILE", "results.json")):
        monkeypatch.setattr(results, name, tmp_path / path)

    def run(figures, *options):
        module = SimpleNamespace(run=figures, __doc__="")
        monkeypatch.setattr(main, "importlib", SimpleNamespace(import_module=lambda _: module))
        return cli.run(["host", *options], main.command)

    return run


def flash(size):
    return lambda: [Figure("flash", size, "bytes", better="lower")]


def test_a_regression_or_a_lost_figure_exits_1_and_stores_nothing(bench, capsys):
    assert bench(flash(1900)) == 0
    assert bench(flash(2100)) == bench(list) == 1
    assert "host: flash" in capsys.readouterr().err
    assert results.read() == {"host": {"flash": 2000}}


def test_writing_stores_the_figures_and_fills_the_pages(bench, tmp_path):
    assert bench(flash(2100), "--write") == 0 and results.read() == {"host": {"flash": 2100}}
    assert (tmp_path / "README.md").read_text() == (
        "Before\n<!-- results: size -->\nIt takes 2,100 bytes.\n<!-- end -->\nAfter\n"
    )
    shutil.rmtree(tmp_path / "tables")
    assert bench(list, "--tables") == 2


def test_a_benchmark_that_stops_keeps_its_stored_figures(bench, capsys):
    def without_data():
        yield from flash(1)()
        raise InputError("There is no mitdb.")

    assert bench(without_data, "--write") == 2 and "no mitdb" in capsys.readouterr().err
    assert results.read() == {"host": {"flash": 2000}}
