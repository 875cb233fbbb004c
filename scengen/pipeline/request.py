"""What a run is asked to do."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from scengen.errors import InputError

if TYPE_CHECKING:
    from scengen.config.schema import Config
    from scengen.store.location import Location


@dataclass(frozen=True)
class Request:
    config: Path
    store: str | None = None
    overrides: tuple[str, ...] = ()
    as_of: tuple[date, ...] = ()
    workers: int | None = None
    scheduler: str | None = None
    backtest: bool = False
    redo: bool = False  # compute the chosen month-ends even where they are stored
    worker_memory: int | None = None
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
        # The address is not shown, as it may hold a password.
        if self.scheduler and not re.fullmatch(r"((tcp|tls|ws|wss)://)?[^@/\s]+:[0-9]{1,5}/?", self.scheduler):
            raise InputError("--scheduler is not understood; write a host and port, such as tcp://127.0.0.1:8786")
