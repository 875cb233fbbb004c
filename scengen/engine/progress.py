"""Progress and notices on standard error: a bar at a terminal, and a line now and then in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from scengen.errors import Notice, printable
from scengen.store.record import MISSING_INPUTS

_SECONDS_BETWEEN_LINES = 15.0
_BAR = 24
_NOTICES_PER_TOPIC = 2
_ALWAYS_SHOWN = ("corrected", "revised", "withheld", MISSING_INPUTS)


class Progress:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet, self._live, self._lock = quiet, sys.stderr.isatty(), threading.Lock()
        self._name, self._stages, self._stages_done, self._tasks, self._tasks_done = "", 0, 0, 0, 0
        self._last_shown = 0.0

    def say(self, text: str) -> None:
        if not self._quiet:
            text = printable(text)
            print(f"\r\x1b[K{text}" if self._live else text, file=sys.stderr, flush=True)

    def tell(self, notices: list[Notice]) -> None:
        """A few of each topic, so that a common notice cannot bury a rare one. Revisions are all named."""
        by_topic: dict[str, list[Notice]] = {}
        for notice in notices:
            by_topic.setdefault(notice.topic, []).append(notice)
        for topic, group in by_topic.items():
            shown = (
                group if topic in _ALWAYS_SHOWN or len(group) <= _NOTICES_PER_TOPIC + 1 else group[-_NOTICES_PER_TOPIC:]
            )
            for notice in shown:
                self.say(" ".join(filter(None, ["notice", notice.as_of, notice.model])) + f": {notice.message}")
            if len(shown) < len(group):
                self.say(f"notice: {len(group) - len(shown)} more on {topic} are in the table `notices`.")

    @contextmanager
    def phase(self, name: str, stages: int, reused: int) -> Iterator[None]:
        self._name, self._stages, self._stages_done, self._tasks, self._tasks_done = name, stages, 0, 0, 0
        self._last_shown = began = time.monotonic()
        self._show()
        yield
        failed = f", {stages - self._stages_done} failed" if self._stages_done < stages else ""
        self.say(f"{name:<12} {self._stages_done} computed, {reused} reused{failed}, {time.monotonic() - began:.1f} s")

    def add_tasks(self, count: int) -> None:
        with self._lock:
            self._tasks += count

    def finish_task(self) -> None:
        with self._lock:
            self._tasks_done += 1
            self._show()

    def finish_stage(self) -> None:
        with self._lock:
            self._stages_done += 1
            self._show()

    def _show(self) -> None:
        done, total = (self._stages_done, self._stages) if self._stages > 2 else (self._tasks_done, max(self._tasks, 1))
        if self._live and not self._quiet:
            bar = ("#" * (_BAR * done // total)).ljust(_BAR, "-")
            print(f"\r\x1b[K{self._name:<12} [{bar}] {done}/{total}", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - self._last_shown > _SECONDS_BETWEEN_LINES:
            self._last_shown = time.monotonic()
            self.say(f"{self._name:<12} {done}/{total}")
