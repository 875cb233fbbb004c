"""The Prefect driver: the plan's stages as tasks of one flow, on the same dask engine."""

import logging
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Task, flow, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.context import FlowRunContext
from prefect.exceptions import FailedRun
from prefect.logging.handlers import PrefectConsoleHandler
from prefect.states import Completed, Failed
from prefect.task_runners import ThreadPoolTaskRunner

from scengen.engine.cluster import ClusterError
from scengen.engine.progress import Progress
from scengen.errors import ScengenError, ServerLostError
from scengen.flows.artifacts import publish_artifacts
from scengen.flows.server import some_server, watched_server
from scengen.pipeline.driver import Job
from scengen.pipeline.outcome import Outcome
from scengen.pipeline.request import Request
from scengen.pipeline.run import execute
from scengen.store.objects import StoredObject

FLOW_NAME = "scengen"
RETRY_SECONDS = [2.0, 10.0, 30.0]


@flow(name=FLOW_NAME, persist_result=False)
def month_end(
    config: str,
    as_of: list[date] | None = None,
    rerun: bool = False,
    store: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> State[Any]:
    """Bring a scengen store up to date.

    Args:
        config: The project's config file, on the machine that runs the flow.
        as_of: Compute only these month-ends.
        rerun: Compute them even where they are stored.
        store: Use this store instead of the config's.
        workers: Start a local dask cluster of this many workers.
        scheduler: Use the dask cluster at this address.
    """
    logging.getLogger("prefect.flow_runs").addFilter(_is_news)
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    scheduled = run.expected_start_time if run and run.auto_scheduled else None
    request = Request(Path(config), store, (), tuple(as_of or ()), workers, scheduler, redo=rerun, scheduled=scheduled)
    return _final_state(_attempt(request))


def run_as_flow(request: Request) -> Outcome:
    """As `execute`, with the same errors and the same lines on standard error."""
    request.settings()  # a faulty config need not wait for a server
    ended: list[Outcome | Exception] = []

    @flow(name=FLOW_NAME, persist_result=False)
    def run_once() -> State[Any]:
        ended.append(_attempt(request))
        return _final_state(ended[0])

    with _quiet_console(), some_server(Progress(request.quiet).say), watched_server() as server:
        try:
            state = run_once(return_state=True)
        except Exception:
            if not server.lost:
                raise
    if server.lost:
        raise ServerLostError(
            f"the Prefect server at {server.url} stopped answering, so it has no record of how this run ended. "
            + (_without_prefect(ended[0]) if ended else "No work was begun; run again when it is back.")
        )
    if not ended:
        raise ScengenError(f"the Prefect flow ended as {state.name}: {state.message}")
    if isinstance(ended[0], Exception):
        raise ended[0]
    return ended[0]


def prefect_driver(
    say: Callable[[str], None], phase: str, jobs: Sequence[Job], width: int
) -> list[StoredObject | Exception]:
    # Once a fault has outlasted one task's retries, the other tasks need not wait it out too.
    hopeless = threading.Event()

    def should_retry(task: object, run: TaskRun, state: State[Any]) -> bool:
        if not isinstance(state.data, OSError | ClusterError) or hopeless.is_set():
            return False
        say(f"{run.name}: {state.data}. Trying again.")
        return True

    def note_failure(task: object, run: TaskRun, state: State[Any]) -> None:
        if run.run_count > len(RETRY_SECONDS):
            hopeless.set()

    # Jobs go by number, because Prefect searches and copies a task's arguments.
    def run_stage(number: int, label: str) -> StoredObject:
        return jobs[number].run()

    stage = Task(
        run_stage,
        name=phase,
        task_run_name="{label}",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=should_retry,
        on_failure=[note_failure],
    )
    # Not a `with`: on Ctrl-C that would wait for the tasks, which end only when the engine is closed further up.
    runner: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=width).__enter__()
    try:
        futures = [runner.submit(stage, {"number": number, "label": job.label}) for number, job in enumerate(jobs)]
        outcomes: list[Any] = [future.result(raise_on_failure=False) for future in futures]
    except BaseException:
        hopeless.set()
        threading.Thread(target=runner.cancel_all, daemon=True).start()
        raise
    runner.__exit__(None, None, None)
    return outcomes


def _attempt(request: Request) -> Outcome | Exception:
    try:
        outcome = execute(request, partial(prefect_driver, Progress(request.quiet).say))
        publish_artifacts(outcome)
    except Exception as error:
        if not isinstance(error, ScengenError | OSError):
            get_run_logger().exception("An unexpected fault")
        return error
    return outcome


def _final_state(ended: Outcome | Exception) -> State[Any]:
    """A state rather than an exception, for which Prefect would log a traceback."""
    if isinstance(ended, Exception):
        return Failed(message=str(ended) if isinstance(ended, ScengenError) else f"{type(ended).__name__}: {ended}")
    try:
        ended.checked()
    except ScengenError as error:
        return Failed(message=str(error))
    return Completed(message=ended.verdict)


def _without_prefect(ended: Outcome | Exception) -> str:
    if isinstance(ended, Outcome) and ended.results and not ended.failures:
        return f"The run itself finished: its results are stored, and the report is {ended.report}"
    return f"The run itself failed too: {_final_state(ended).message}"


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect logs a deployed run's failed state once more, as an unexpected exception with a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], FailedRun))


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's log still reaches its server. It reaches the terminal too if PREFECT_LOGGING_LEVEL is set."""

    def wanted(record: logging.LogRecord) -> bool:
        return "PREFECT_LOGGING_LEVEL" in os.environ or not record.name.startswith("prefect")

    consoles = [handler for handler in logging.getLogger().handlers if isinstance(handler, PrefectConsoleHandler)]
    for console in consoles:
        console.addFilter(wanted)
    try:
        yield
    finally:
        for console in consoles:
            console.removeFilter(wanted)
