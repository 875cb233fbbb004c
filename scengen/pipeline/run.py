"""The start of a run. Local workers go first, so that they load their libraries while this process loads its own."""

from contextlib import nullcontext
from typing import TYPE_CHECKING

from scengen.engine.local_workers import local_workers
from scengen.pipeline.request import Request

if TYPE_CHECKING:
    from scengen.pipeline.driver import Driver
    from scengen.pipeline.outcome import Outcome


def execute(request: Request, driver: "Driver | None" = None) -> "Outcome":
    """Without a `driver`, the stages go straight to dask."""
    request.refuse_unclear_cluster()
    with local_workers(request.workers) if request.workers else nullcontext() as loading:
        from scengen.pipeline.update import update_store

        return update_store(request, driver, loading)
