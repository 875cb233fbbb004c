"""A driver runs a phase's stages side by side. This is the plain one; `scengen.flows` has Prefect's."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from scengen.store.objects import StoredObject


@dataclass(frozen=True)
class Job:
    """A stage that has to be computed, ready to call. It may be called again after a failure."""

    label: str
    run: Callable[[], StoredObject]


# (the phase's name, its jobs, how many to run at once) -> each job's output, or the exception it raised.
Driver = Callable[[str, Sequence[Job], int], list[StoredObject | Exception]]


def direct_driver(phase: str, jobs: Sequence[Job], width: int) -> list[StoredObject | Exception]:
    """Hands the jobs straight to dask. These threads only wait for the engine and publish."""

    def attempt(job: Job) -> StoredObject | Exception:
        try:
            return job.run()
        except Exception as error:
            return error

    pool = ThreadPoolExecutor(width, thread_name_prefix=phase)
    try:
        return list(pool.map(attempt, jobs))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
