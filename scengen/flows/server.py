"""The Prefect server that a flow reports to: the configured one, or else one for this run alone."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from scengen.engine.children import start_child
from scengen.errors import ScengenError
from scengen.store.credentials import without_credentials


def configured_server() -> str | None:
    """Its address, fit to print. One that does not answer is an error."""
    if not (url := get_current_settings().api.url):
        return None
    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            message = f"no Prefect server answers at {url} ({fault}); start it, or correct PREFECT_API_URL"
            raise ScengenError(without_credentials(message))
    return without_credentials(url)


@contextmanager
def some_server(say: Callable[[str], None]) -> Iterator[None]:
    if configured_server():
        yield
        return
    say("No Prefect server is configured, so one is starting for this run. The first start takes longest.")
    with (
        _embedded_server() as port,
        _loopback_without_proxy(),
        temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{port}/api"}),
    ):
        try:
            yield
        finally:
            # Left to Python's exit, these would keep calling a server that has gone.
            APILogWorker.drain_all(timeout=10)
            EventsWorker.drain_all(timeout=10)


@contextmanager
def _embedded_server() -> Iterator[int]:
    settings = get_current_settings()
    environment = os.environ | settings.to_environment_variables(exclude_unset=True) | {"PREFECT_UI_ENABLED": "0"}
    with (
        tempfile.TemporaryFile() as log,
        start_child("scengen.flows.embedded_server", stdout=subprocess.PIPE, stderr=log, env=environment) as server,
    ):
        assert server.stdout is not None
        port = next((int(line) for line in server.stdout if line.strip().isdigit()), None)
        if port is None:
            log.seek(0)
            lines = log.read().decode(errors="replace").splitlines()
            cause = next((line for line in reversed(lines) if "Error: " in line), "it gave no reason")
            raise ScengenError(
                f"the Prefect server for this run did not start ({without_credentials(cause)}). Its database is in "
                f"{settings.home}: set PREFECT_HOME to another folder, or use `scengen run` without --prefect"
            )
        yield port


@contextmanager
def _loopback_without_proxy() -> Iterator[None]:
    before = os.environ.get("no_proxy")  # wins over NO_PROXY
    hosts = before or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = hosts if hosts == "*" else ",".join(filter(None, [hosts, "127.0.0.1"]))
    try:
        yield
    finally:
        del os.environ["no_proxy"]
        os.environ.update({} if before is None else {"no_proxy": before})
