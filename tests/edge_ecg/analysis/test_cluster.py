"""Batches on processes, and on a real Dask scheduler with two workers on loopback."""

import os
import signal
import socket
import sys
import time
from functools import partial

import pytest
from distributed import LocalCluster

from edge_ecg import parallel
from edge_ecg.analysis import batch
from edge_ecg.parallel import run_each


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **options
    ) as running:
        yield running


def outputs(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_cluster_equals_local_when_a_worker_is_killed(
    edge_ecg_cli, save, cluster, tmp_path, monkeypatch
):
    inputs = [*(save(f"{seconds}.csv", seconds) for seconds in range(5, 11)), tmp_path / "gone"]
    local = edge_ecg_cli("analyze", *inputs, "--json", "--out", tmp_path / "out", "--jobs", 2)
    expected = outputs((tmp_path / "out").rename(tmp_path / "local"))

    def killed_once(analyzer, job):
        if job.name == "8" and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return analyzer(job)

    make = batch.Analyzer
    monkeypatch.setattr(batch, "Analyzer", lambda **fields: partial(killed_once, make(**fields)))
    address = cluster.scheduler_address
    remote = edge_ecg_cli(
        "analyze", *inputs, "--json", "--out", tmp_path / "out", "--scheduler", address
    )
    assert (tmp_path / "killed").exists() and len(expected) == 24
    assert (remote.status, remote.out) == (2, local.out) and local.err in remote.err
    assert outputs(tmp_path / "out") == expected


def test_work_that_kills_its_process_fails_alone():
    def work(item):
        if item == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return 6 // item

    outcomes = sorted(run_each(work, range(4), jobs=2), key=lambda outcome: outcome.index)
    assert [outcome.value for outcome in outcomes] == [None, 6, None, 2]
    assert isinstance(outcomes[0].error, ZeroDivisionError) and "died" in str(outcomes[2].error)


def test_a_scheduler_that_does_not_answer(edge_ecg_cli, save, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_S", 0.3)
    with socket.socket() as held:  # bound, so that it is nobody else's, but not listening
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        result = edge_ecg_cli("analyze", save(seconds=2), "--scheduler", address)
    assert result.status == 2 and f"No Dask scheduler answers at {address}" in result.err


def test_a_worker_that_joblib_replaces_for_its_size_loses_nothing_and_is_not_warned_of(recwarn):
    def grow(item):
        sys.__dict__.setdefault("kept", []).append(b"x" * 200_000_000)
        time.sleep(0.6)  # joblib looks once a second
        return item, os.getpid()

    items, workers = zip(*(one.result() for one in run_each(grow, range(10), jobs=2)), strict=True)
    assert sorted(items) == [*range(10)] and len({*workers}) > 2
    assert not [one for one in recwarn if "worker stopped" in str(one.message)]
