"""Fixtures for what not every machine has. Without it a test skips; in CI it fails."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from edge_ecg import cli

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


_DATA = os.environ.get("EDGE_ECG_DATA")


def pytest_itemcollected(item):
    if "data" in item.fixturenames:
        item.add_marker("data")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A test that does not ask for the databases runs as on a machine that has none."""
    if _DATA and item.get_closest_marker("data"):
        os.environ.setdefault("EDGE_ECG_DATA", _DATA)
    elif _DATA and os.environ.get("EDGE_ECG_DATA") == _DATA:  # and not a fixture's own folder
        del os.environ["EDGE_ECG_DATA"]


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason} (nothing may be skipped in CI)")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """data("mitdb") is that database's folder; data("../inputs") is a folder beside them."""

    def find(name):
        if not _DATA or not Path(_DATA, name).is_dir():
            _missing(f"set EDGE_ECG_DATA to a folder with {name}")
        return Path(_DATA, name).resolve()

    return find


@pytest.fixture(scope="session")
def tool():
    """tool("qemu-system-arm") is that program's path."""
    return lambda name: shutil.which(name) or _missing(f"{name} is not installed")


@pytest.fixture
def edge_ecg_cli(capsys):
    """Runs a command in this process; the result has status, out and err."""

    def run(*arguments):
        status = cli.run([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return SimpleNamespace(status=status, out=captured.out, err=captured.err)

    return run


@pytest.fixture(scope="module")
def browser(tool):
    """Headless Chromium that makes no connections of its own. Close the pages you open."""
    from playwright.sync_api import sync_playwright

    quiet = ["background-networking", "component-update", "sync", "quic", "gpu"]
    flags = ["--no-first-run", *(f"--disable-{name}" for name in quiet)]
    executable = tool("chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=flags)
        yield chromium
        chromium.close()
