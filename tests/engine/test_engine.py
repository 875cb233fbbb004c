from concurrent.futures import ThreadPoolExecutor
from functools import partial

from scengen.engine import engine
from scengen.engine.local_workers import local_workers
from scengen.engine.progress import Progress


def test_stages_that_outlast_the_check_on_the_workers_do_not_disturb_each_other(monkeypatch):
    """dask fetches several results in one batch, and fails all of it when one wait for it times out."""
    monkeypatch.setattr(engine, "_SECONDS_BETWEEN_CHECKS", 0.005)
    with (
        local_workers(1) as worker,
        engine.Engine(Progress(quiet=True), worker) as cluster,
        ThreadPoolExecutor(7) as stages,
    ):
        cluster.expect(1)
        assert list(stages.map(cluster.call, [partial(abs, -n) for n in range(150)])) == list(range(150))
