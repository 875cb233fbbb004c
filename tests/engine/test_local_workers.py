import os
import subprocess
import sys
import threading
import time

import pytest

from scengen.engine.cluster import local_cluster
from scengen.engine.local_workers import local_workers


@pytest.fixture
def started(monkeypatch):
    """{worker process: whether the caller's own thread started it}, on a machine of two cores."""
    found, popen, caller = {}, subprocess.Popen, threading.current_thread()

    def record(command, *arguments, **options):
        process = popen(command, *arguments, **options)
        if "scengen.engine.worker" in command:
            found[process] = threading.current_thread() is caller
        return process

    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", record)
    return found


def running(processes):
    return sum(process.poll() is None for process in list(processes))


def test_the_last_worker_starts_by_itself_once_the_first_has_loaded(started):
    with local_workers(2):
        deadline = time.monotonic() + 60
        while running(started) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.02)
    assert list(started.values()) == [True, False]
    assert not running(started)


def test_a_run_that_ends_while_workers_load_starts_no_more(started):
    before = set(threading.enumerate())
    with local_workers(2):
        waiting = [thread for thread in set(threading.enumerate()) - before if "start_the_rest" in thread.name]
    for thread in waiting:
        thread.join(60)
    assert started
    assert not running(started)


@pytest.mark.parametrize("first_dies", [False, True])
def test_every_worker_joins_a_cluster_that_starts_while_they_load(started, first_dies):
    with local_workers(3) as workers:
        if first_dies:
            first, *_ = started.copy()
            first.kill()
            first.wait()
        with local_cluster(workers) as cluster:
            cluster.check_alive()
            cluster.client.wait_for_workers(3, timeout=60)
            assert running(started) == 3


def test_workers_start_before_any_numerical_library_loads():
    script = """
import subprocess, sys
from scengen.cli.main import main
subprocess.Popen = lambda *_, **__: sys.exit(print(*sys.modules))
main()
"""
    for command in ("run", "backtest"):
        loaded = subprocess.check_output([sys.executable, "-c", script, command, "--workers=2"], text=True).split()
        assert "scengen.pipeline.run" in loaded
        assert not {"numpy", "pandas", "dask"} & set(loaded)
