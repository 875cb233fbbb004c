"""The Prefect server that a flow reports to: the configured one, or else one for this run alone."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import httpx
from prefect.client.orchestration import get_client
from prefect.context import SyncClientContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from scengen.engine.children import start_child
from scengen.errors import ScengenError, ServerLostError
from scengen.store.credentials import without_credentials

SECONDS_OF_SILENCE = 10.0  # long enough for a server to restart


class ServerWatch:
    """Gives up on a server that has gone. Prefect alone would retry each of its remaining calls for a minute."""

    def __init__(self) -> None:
        self.url, self.lost = without_credentials(str(get_current_settings().api.url)), False

    def before(self, request: httpx.Request) -> None:
        """Called before each try of a request."""
        unanswered_since = request.extensions.setdefault("unanswered_since", time.monotonic())
        if self.lost or time.monotonic() - unanswered_since > SECONDS_OF_SILENCE:
            self.lost = True
            raise ServerLostError(f"the Prefect server at {self.url} stopped answering")

    def after(self, response: httpx.Response) -> None:
        if response.status_code != httpx.codes.BAD_GATEWAY:  # which is a proxy's answer, and not the server's
            response.request.extensions.pop("unanswered_since", None)


@contextmanager
def watched_server() -> Iterator[ServerWatch]:
    watch = ServerWatch()
    with SyncClientContext(httpx_settings={"event_hooks": {"request": [watch.before], "response": [watch.after]}}):
        yield watch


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
