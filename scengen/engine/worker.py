"""A worker of the local cluster: `python -m scengen.engine.worker DIRECTORY`, with the scheduler's address on stdin.

It ends when its standard input closes, so it cannot outlive its run, even one that is killed outright. Unlike a
worker that multiprocessing starts, it does not import the user's script again.
"""

import asyncio
import gc
import importlib
import logging
import os
import shutil
import sys
import threading

# Loaded while the client reads its inputs, and not when the first task needs them.
_LOADED_AHEAD = (
    "distributed",
    "dask.array",
    "QuantLib",
    "scengen.pipeline.stages.exposure",
    "scengen.pipeline.stages.cube",
)


def _exit_with_parent(directory: str) -> None:
    sys.stdin.read()
    shutil.rmtree(directory, ignore_errors=True)  # a run that was killed cannot
    os._exit(0)


async def _work(address: str, directory: str) -> None:
    from distributed import Worker

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    async with Worker(address, nthreads=1, memory_limit=0, local_directory=directory, **settings) as worker:  # type: ignore[arg-type]
        await worker.finished()


def main() -> None:
    gc.disable()  # libraries leave no garbage worth the search
    for module in _LOADED_AHEAD:
        importlib.import_module(module)
    gc.freeze()
    gc.enable()
    os.dup2(2, 1)  # letting go of standard output tells the client that this worker has loaded
    if address := sys.stdin.readline().strip():
        threading.Thread(target=_exit_with_parent, args=(sys.argv[1],), daemon=True).start()
        asyncio.run(_work(address, sys.argv[1]))


if __name__ == "__main__":
    main()
