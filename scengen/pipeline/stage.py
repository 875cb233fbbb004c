"""A stage is work whose output is stored under a key of its inputs. A driver runs a phase's stages side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from scengen.engine.engine import Engine
from scengen.pipeline.keys import METHOD_VERSIONS, key
from scengen.store.objects import Draft, Output, StoredObject
from scengen.store.store import object_name

Work = Callable[[Engine, Draft], Output]


@dataclass(frozen=True)
class Stage:
    """`inputs` must cover all that `work` depends on. `seconds` is a rough cost on one core."""

    kind: str
    inputs: object
    work: Work
    as_of: str = ""
    model: str = ""
    seconds: float = 0.0

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.kind, self.as_of, self.model]))

    @property
    def name(self) -> str:
        digest = key(METHOD_VERSIONS[self.kind], self.as_of, self.model, self.inputs)
        return object_name(self.kind, digest, self.as_of, self.model)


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
