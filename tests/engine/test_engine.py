import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from scengen.engine import engine
from scengen.engine.progress import Progress


def test_stages_that_outlast_the_check_on_the_workers_do_not_disturb_each_other(monkeypatch):
    """dask fetches several results in one batch, and fails all of it when one wait for it times out."""
    monkeypatch.setattr(engine, "_SECONDS_BETWEEN_CHECKS", 0.005)
    with (
        engine.Engine(Progress(quiet=True), workers=1) as cluster,
        ThreadPoolExecutor(7) as stages,
    ):
        assert list(stages.map(partial(cluster.call, "test"), [partial(abs, -n) for n in range(150)])) == list(
            range(150)
        )


def test_a_cluster_started_ahead_is_used_only_once_work_deserves_it(monkeypatch):
    started, connect = [], engine.local_cluster
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    monkeypatch.setattr(engine, "local_cluster", lambda *settings: started.append(settings) or connect(*settings))
    with engine.Engine(Progress(quiet=True)) as running:
        running.prepare_for(1)
        assert not started
        running.prepare_for(100)
        assert len(started) == 1 and running.call("where", os.getpid) == os.getpid()
        running.expect(100)
        assert len(started) == 1 and running.call("where", os.getpid) != os.getpid()
