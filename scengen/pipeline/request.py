"""What a run is asked to do."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from scengen.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

    from scengen.config.schema import Config
    from scengen.store.location import Location


@dataclass(frozen=True)
class Request:
    config: Path
    store: str | None = None
    overrides: tuple[str, ...] = ()
    as_of: tuple[date, ...] = ()
    workers: int | None = None
    scheduler: "str | Client | None" = None
    backtest: bool = False
    redo: bool = False  # compute the chosen month-ends even where they are stored
    worker_memory: int | None = None
    dashboard: bool = False
    quiet: bool = False
    scheduled: datetime | None = None  # when a schedule started this run, so that a month-end is due

    def settings(self) -> "tuple[Config, Location]":
        """The config, and where its store is."""
        from scengen.config.loading import load_config
        from scengen.store.location import Location

        config = load_config(self.config, self.overrides)
        return config, Location.parse(self.store) if self.store else Location.parse(config.store, self.config.parent)

    def refuse_unclear_cluster(self) -> None:
        if self.workers is not None and (self.scheduler or self.workers < 1):
            raise InputError("give --workers as 1 or more for a local cluster, or --scheduler for an existing one")
        if self.dashboard and self.scheduler:
            raise InputError("--dashboard is for a local cluster; an existing one's scheduler serves its own")
        if self.scheduler is not None and not isinstance(self.scheduler, str):
            _refuse_unusable_client(self.scheduler)
        # The address is not shown, as it may hold a password.
        elif self.scheduler and not re.fullmatch(r"((tcp|tls|ws|wss)://)?[^@/\s]+:[0-9]{1,5}/?", self.scheduler):
            raise InputError("--scheduler is not understood; write a host and port, such as tcp://127.0.0.1:8786")


def _refuse_unusable_client(client: object) -> None:
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(f"scheduler is a {type(client).__name__}; give an address or a dask Client")
    if client.asynchronous or client.status != "running":
        raise InputError("the dask Client is closed or asynchronous; give one that is connected, and not asynchronous")
