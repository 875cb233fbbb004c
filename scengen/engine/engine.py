"""Where dask runs a stage's tasks: in this process's threads while the work is small, else on a cluster."""

import asyncio
import os
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, Self, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

import scengen
from scengen.engine.cluster import Cluster, ClusterError, existing_cluster, local_cluster
from scengen.engine.local_workers import LocalWorkers, local_workers
from scengen.engine.progress import Progress
from scengen.errors import InputError
from scengen.store.location import Location

T = TypeVar("T")
Row = TypeVar("Row")
Column = TypeVar("Column")
_SECONDS_BETWEEN_CHECKS = 1.0
_SECONDS_WORTH_A_CLUSTER = 6.0  # starting one takes about two


class Engine:
    """`memory` is each worker's, in bytes; by default what the workers report, or a share of this machine's.

    `loading` are the local workers that the user asked for. `store` is what the workers of an existing cluster must
    be able to open.
    """

    def __init__(
        self,
        progress: Progress,
        loading: LocalWorkers | None = None,
        scheduler: str | None = None,
        memory: int | None = None,
        store: Location | None = None,
    ) -> None:
        from dask.system import CPU_COUNT

        self.progress, self.workers = progress, loading.count if loading else CPU_COUNT
        self._scheduler, self._loading, self._memory = scheduler, loading, memory
        self._cluster: Cluster | None = None
        self._store, self._stack, self._connecting, self._closed = store, ExitStack(), threading.Lock(), False

    def __enter__(self) -> Self:
        self._stack.enter_context(threadpool_limits(1))
        self._threads = ThreadPoolExecutor(self.workers, thread_name_prefix="scengen")
        self._stack.callback(self._threads.shutdown, wait=False, cancel_futures=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._stack.close()

    @property
    def memory(self) -> int:
        return self._memory or (self._cluster and self._cluster.memory) or _machine_memory() // (2 * self.workers)

    def expect(self, seconds: float, preparing: bool = False) -> None:
        """About this much work is coming. A cluster starts at the first work that needs or deserves one.

        Small work that is only `preparing` for more does not wait for local workers to load.
        """
        asked_for = self._scheduler or (self._loading and not preparing)
        if self._cluster is None and (asked_for or (seconds > _SECONDS_WORTH_A_CLUSTER and self.workers > 1)):
            self._cluster = self._connect()
            self.workers = self._cluster.threads

    def call(self, task: Callable[[], T]) -> T:
        return self.map([task])[0]

    def map(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        from dask.delayed import delayed

        return self._compute([delayed(self._task(task), name=f"task-{uuid.uuid4().hex}")() for task in tasks])

    def map_blocks(
        self, block: Callable[[Row, Column], T], rows: Sequence[Row], columns: Sequence[Column]
    ) -> list[list[T]]:
        """block(row, column) for every pair, as the blocks of one dask array."""
        from dask.array.core import map_blocks

        blocks = map_blocks(
            self._task(partial(_boxed, block, rows, columns), pass_position=True),
            chunks=((1,) * len(rows), (1,) * len(columns)),
            meta=np.empty((0, 0), dtype=object),
            name=f"block-{uuid.uuid4().hex}",
        )
        boxes = self._compute(list(blocks.to_delayed(optimize_graph=False).ravel()))
        return [
            [box[0, 0] for box in boxes[first : first + len(columns)]] for first in range(0, len(boxes), len(columns))
        ]

    def _task(self, function: Callable[..., Any], pass_position: bool = False) -> Callable[..., Any]:
        """Wrapped, so that dask does not look for collections inside its arguments."""
        return (_Block if pass_position else _Task)(function, scengen.__version__, os.getpid())

    def _compute(self, tasks: list[Any]) -> list[Any]:
        self.progress.add_tasks(len(tasks))
        if self._cluster is None:
            from dask.local import get_sync  # naming it by its string would load `distributed`

            # Without callbacks of its own, each call would swap the process's unlocked, and lose the caller's.
            threads = [self._threads.submit(task.compute, scheduler=get_sync, callbacks=()) for task in tasks]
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
        processes, self._loading = self._loading or self._stack.enter_context(local_workers(self.workers)), None
        return self._stack.enter_context(local_cluster(processes))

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


async def _fetch(future: Any) -> Any:
    return await future


class _Task:
    def __init__(self, function: Callable[..., Any], version: str, client: int) -> None:
        self.function, self.version, self.client = function, version, client

    def __call__(self, *arguments: Any) -> Any:
        # A worker may join after the cluster was checked.
        if self.version != scengen.__version__:
            raise InputError(
                f"a worker has scengen version {scengen.__version__}, not {self.version}; install the same"
            )
        if os.getpid() != self.client:
            _one_blas_thread()
        return self.function(*arguments)


class _Block(_Task):
    def __call__(self, block_id: tuple[int, int]) -> Any:
        return super().__call__(*block_id)


def _boxed(block: Callable[[Row, Column], Any], rows: Sequence[Row], columns: Sequence[Column], i: int, j: int) -> Any:
    box = np.empty((1, 1), dtype=object)
    box[0, 0] = block(rows[i], columns[j])
    return box


@cache
def _one_blas_thread() -> None:
    threadpool_limits(1)


@cache
def _machine_memory() -> int:
    """Physical memory, or the container's limit if that is lower."""
    from pathlib import Path

    import psutil

    limits = [Path("/sys/fs/cgroup", name) for name in ("memory.max", "memory/memory.limit_in_bytes")]
    texts = [path.read_text().strip() for path in limits if os.access(path, os.R_OK)]
    return min([psutil.virtual_memory().total, *(int(text) for text in texts if text.isdigit())])
