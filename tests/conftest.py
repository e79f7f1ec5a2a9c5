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


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason} (nothing may be skipped in CI)")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """data("mitdb") is that database's folder; data("../inputs") is a folder beside them."""

    def find(name):
        root = os.environ.get("EDGE_ECG_DATA")
        if not root or not Path(root, name).is_dir():
            _missing(f"set EDGE_ECG_DATA to a folder with {name}")
        return Path(root, name).resolve()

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
