"""Where dask runs a stage's tasks: in this process's threads while the work is small, else on a cluster."""

import asyncio
import os
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from scengen.engine.cluster import Cluster, ClusterError, existing_cluster, local_cluster
from scengen.engine.progress import Progress
from scengen.errors import InputError
from scengen.memory import machine_memory
from scengen.store.location import Location
from scengen.version import __version__

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
_SECONDS_BETWEEN_CHECKS = 1.0
_SECONDS_WORTH_A_CLUSTER = 6.0  # starting one takes about two
_SECONDS_WORTH_WAITING = 3.0


class Engine:
    """`memory` is each worker's, in bytes; by default what the workers report, or a share of this machine's.

    `workers` or `scheduler` asks for a local or an existing cluster. `store` is what the workers of an existing
    cluster must be able to open.
    """

    def __init__(
        self,
        progress: Progress,
        workers: int | None = None,
        scheduler: "str | Client | None" = None,
        memory: int | None = None,
        store: Location | None = None,
        dashboard: bool = False,
    ) -> None:
        from dask.system import CPU_COUNT

        self.progress, self.workers = progress, workers or CPU_COUNT
        self._scheduler, self._memory, self._dashboard = scheduler, memory, dashboard
        self._workers_asked_for = bool(workers) or dashboard
        self._cluster: Cluster | None = None
        self._loading: Cluster | None = None  # one that was started ahead of its work
        self._threads: ThreadPoolExecutor | None = None  # until it is entered, tasks run in the caller's thread
        self._expected_seconds = 0.0
        self._store, self._stack, self._connecting, self._closed = store, ExitStack(), threading.Lock(), False

    def __enter__(self) -> Self:
        self._stack.enter_context(threadpool_limits(1))
        self._threads = ThreadPoolExecutor(self.workers, thread_name_prefix="scengen")
        self._stack.callback(self._threads.shutdown, wait=False, cancel_futures=True)
        if self._workers_asked_for:  # now, so that they load while the inputs are read
            self._cluster = self._connect()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._stack.close()

    @property
    def memory(self) -> int:
        return self._memory or (self._cluster and self._cluster.memory) or machine_memory() // (2 * self.workers)

    def expect(self, seconds: float, later: float = 0.0) -> None:
        """This much more work is coming now, and `later`. A cluster starts once the work needs or deserves one.

        While a local one's workers load, work that is too short to wait for them stays in this process.
        """
        self._expected_seconds += seconds
        is_deserved = self._loading is not None or self._deserves_a_cluster(self._expected_seconds + later)
        if self._cluster is None and (self._scheduler or is_deserved):
            self._loading = self._loading or self._connect()
            if not (self._scheduler or seconds > _SECONDS_WORTH_WAITING or self._loading.client.nthreads()):
                return
            self._cluster = self._loading
            self.workers = self._cluster.threads

    def prepare_for(self, seconds: float) -> None:
        """This much work is likely. A local cluster that it deserves loads meanwhile, and is used once it is ready."""
        if not (self._cluster or self._loading or self._scheduler) and self._deserves_a_cluster(seconds):
            self._loading = self._connect()

    def _deserves_a_cluster(self, seconds: float) -> bool:
        return seconds > _SECONDS_WORTH_A_CLUSTER and self.workers > 1

    def call(self, name: str, task: Callable[[], T]) -> T:
        [result] = self.map(name, [task])
        return result

    def on_one_worker(self, name: str, work: "Callable[[Engine], T]") -> T:
        """Work that has tasks of its own, as one task. Its engine runs them in turn."""
        return self.call(name, partial(_with_own_engine, work, self.memory)) if self._cluster else work(self)

    def map(self, name: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Each task's result. `name` is what dask's dashboard calls them; it groups tasks by the first word."""
        if self._threads is None and self._cluster is None:
            return [task() for task in tasks]
        from dask.delayed import delayed

        wrapped = [delayed(_Task(task), name=_unique(name)) for task in tasks]
        return self._compute([task(dask_key_name=_unique(name)) for task in wrapped])

    def _compute(self, tasks: list[Any]) -> list[Any]:
        self.progress.add_tasks(len(tasks))
        if self._cluster is None:
            from dask.local import get_sync  # naming it by its string would load `distributed`

            # Without callbacks of its own, each call would swap the process's unlocked, and lose the caller's.
            computations = [partial(task.compute, scheduler=get_sync, callbacks=()) for task in tasks]
            if self._threads is None:
                return [compute() for compute in computations]
            threads = [self._threads.submit(compute) for compute in computations]
            try:
                return self._collect(threads, threads)
            except Exception:
                # The tasks in hand would go on writing to a draft that is about to be dropped or begun again.
                wait([thread for thread in threads if not thread.cancelled()])
                raise
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        with self._connecting:
            if self._closed:
                raise CancelledError
            if self._cluster.client.status == "closed":  # its scheduler was away for long, and may be back
                self._cluster = self._connect()
        try:
            futures, loop = self._cluster.client.compute(tasks), self._cluster.client.loop.asyncio_loop  # type: ignore[union-attr]
            # Not `result(timeout)`: timing out cancels a transfer that dask shares with other stages' futures.
            return self._collect(futures, [asyncio.run_coroutine_threadsafe(_fetch(f), loop) for f in futures])
        except KilledWorker:
            raise ClusterError(
                "one task has killed several workers, most likely for lack of memory; "
                "give each worker more, or use fewer workers or paths"
            ) from None
        except (CancelledError, ClosedClientError):
            raise ClusterError("the connection to the dask scheduler was lost; run again to finish the work") from None

    def _connect(self) -> Cluster:
        if self._scheduler:
            return self._stack.enter_context(existing_cluster(self._scheduler, self._store))
        cluster = self._stack.enter_context(local_cluster(self.workers, self._dashboard))
        if self._dashboard:
            self.progress.say(f"Until this run ends, dask's dashboard is at {cluster.client.dashboard_link}")
        return cluster

    def _collect(self, futures: Sequence[Any], outcomes: "Sequence[Future[Any]]") -> list[Any]:
        """Each future's result, as its outcome delivers it. After a failure the other futures are cancelled."""
        results: list[Any] = []
        try:
            for outcome in outcomes:
                while not (wait([outcome], timeout=_SECONDS_BETWEEN_CHECKS).done or outcome.cancelled()):
                    if self._closed:
                        raise CancelledError
                    if self._cluster:
                        self._cluster.check_alive()
                results.append(outcome.result())
                self.progress.finish_task()
        finally:
            for future in futures[len(results) :]:
                future.cancel()
        return results


def _with_own_engine(work: Callable[[Engine], T], memory: int) -> T:
    return work(Engine(Progress(quiet=True), workers=1, memory=memory))


async def _fetch(future: Any) -> Any:
    return await future


def _unique(name: str) -> str:
    """Tasks write files and may be tried again, so dask must never take one for another."""
    return "-".join([*name.split(), uuid.uuid4().hex])


class _Task:
    """A wrapper, so that dask does not look for collections inside the function's arguments."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.version, self.client = function, __version__, os.getpid()

    def __call__(self, *arguments: Any) -> Any:
        # A worker may join after the cluster was checked.
        if self.version != __version__:
            raise InputError(f"a worker has scengen version {__version__}, not {self.version}; install the same")
        if os.getpid() != self.client:
            _one_blas_thread()
        return self.function(*arguments)


@cache
def _one_blas_thread() -> None:
    threadpool_limits(1)
