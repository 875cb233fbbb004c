"""The worker processes of a local cluster. No library is imported here, so that a run can start them first."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from scengen.errors import ScengenError

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_RESTARTS_PER_WORKER = 4  # enough for dask to single out a task that kills its workers


class LocalWorkers:
    """Worker processes, started before their scheduler. One that dies is replaced.

    While they load their libraries they leave this process a core, because they all wait for what it prepares. The
    last ones start when the others have loaded, or when they are needed.
    """

    def __init__(self, count: int, scratch: str) -> None:
        self.count, self.scratch, self._address, self._lock = count, scratch, "", threading.Lock()
        self._spares = _RESTARTS_PER_WORKER * count
        spare_cores = max((os.cpu_count() or 1) - 1, 1)
        self._unstarted = max(count - spare_cores, 0)
        loaded, loading = os.pipe()
        with os.fdopen(loading, "wb"):  # closes this process's end
            self._processes = [self._start(loading) for _ in range(count - self._unstarted)]
        threading.Thread(target=self._start_the_rest_after, args=(loaded,), daemon=True).start()

    def join(self, address: str) -> None:
        self._start_the_rest()
        self._address = address
        for process in self._processes:
            self._tell_address(process)

    def check_alive(self) -> None:
        with self._lock:
            for number, process in enumerate(self._processes):
                if process.poll() is not None and self._spares:
                    self._spares -= 1
                    _stop(process)
                    self._processes[number] = self._start()
                    self._tell_address(self._processes[number])
            if all(process.poll() is not None for process in self._processes):
                raise ScengenError("the local workers keep dying, perhaps for lack of memory; try fewer --workers")

    def stop(self) -> None:
        with self._lock:
            self._spares = self._unstarted = 0
            for process in self._processes:
                _stop(process)

    def _start_the_rest_after(self, loaded: int) -> None:
        with os.fdopen(loaded, "rb") as pipe:
            pipe.read()  # until each worker has let go of it, by loading or by dying
        with suppress(OSError):  # `join` tries again, and reports it
            self._start_the_rest()

    def _start_the_rest(self) -> None:
        with self._lock:
            while self._unstarted:
                self._processes.append(self._start())
                self._unstarted -= 1

    def _start(self, stdout: int | None = None) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-m", "scengen.engine.worker", self.scratch]
        environment = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"} | os.environ | _ONE_THREAD
        # Its own session keeps Ctrl-C from it, so that this process alone decides how the run ends.
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=stdout, bufsize=0, env=environment, start_new_session=True
        )

    def _tell_address(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None
        with suppress(BrokenPipeError):  # it has died already, which `check_alive` will see
            process.stdin.write(f"{self._address}\n".encode())


def _stop(process: "subprocess.Popen[bytes]") -> None:
    with process:
        process.kill()


@contextmanager
def local_workers(count: int) -> Iterator[LocalWorkers]:
    with tempfile.TemporaryDirectory(prefix="scengen-", ignore_cleanup_errors=True) as scratch:
        processes = LocalWorkers(count, scratch)
        try:
            yield processes
        finally:
            processes.stop()
