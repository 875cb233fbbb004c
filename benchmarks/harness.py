"""Synthetic projects, whole processes measured from outside, and the printed lines."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
import psutil

from benchmarks import make_book

AS_OF = date(2018, 3, 29)
PATHS, DATES = 8192, 84  # as make_book's config has them
SCENGEN = Path(sys.executable).with_name("scengen")


@dataclass(frozen=True)
class Cost:
    wall: float  # seconds
    cpu: float  # seconds, of all its processes
    memory: int  # bytes: the peak of all its processes' resident memory added up


def measure(label: str, *command: object, environment: dict[str, str] | None = None) -> Cost:
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, env=environment)
        peaks, finished = [0], threading.Event()
        watcher = threading.Thread(target=_watch, args=(psutil.Process(process.pid), peaks, finished))
        watcher.start()
        _, status, usage = os.wait4(process.pid, 0)  # its usage includes the children that it waited for
        wall, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        finished.set()
        watcher.join()
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"{label} failed:\n{output.read().decode()}")
    cost = Cost(wall, usage.ru_utime + usage.ru_stime, max(peaks))
    print(f"  {label:<58} {cost.wall:7.2f} s {cost.cpu:7.2f} CPU s {cost.memory / 1e9:5.2f} GB", flush=True)
    return cost


def _watch(process: psutil.Process, peaks: list[int], finished: threading.Event) -> None:
    while not finished.wait(0.1):
        with suppress(psutil.Error):
            peaks.append(sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))


def quickest(work: Callable[[], object], repeats: int = 5) -> float:
    """Seconds, for work inside this process."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def figure(label: str, value: float, least: float | None = None, most: float | None = None) -> None:
    target = f"at least {least:g}" if least is not None else f"at most {most:g}" if most is not None else ""
    missed = (least is not None and value < least) or (most is not None and value > most)
    verdict = f"target {target}: {'MISSED' if missed else 'met'}" if target else ""
    print(f"  = {label:<56} {value:9.3g}  {verdict}", flush=True)


class Bench:
    def __init__(self, folder: Path, repeats: int, own_projects: list[Path]) -> None:
        self.folder, self.store, self.repeats, self.own_projects = folder, folder / "store", repeats, own_projects

    def book(self, swaps: int, sets: int, variant: str = "") -> Path:
        """A project's folder. A `variant` is a copy of its own, for the caller to edit."""
        project = self.folder / f"book-{swaps}-{sets}{variant}"
        if not project.exists():
            make_book.write_case(project, AS_OF, make_book.trade_rows(AS_OF, swaps, sets, seed=1))
        return project

    def run(self, label: str, project: Path, *settings: str, workers: int | None = None) -> Cost:
        """`scengen run` from an empty store, which is then `self.store`."""
        shutil.rmtree(self.store, ignore_errors=True)
        options = [f"--set={setting}" for setting in settings] + ([f"--workers={workers}"] if workers else [])
        return measure(label, SCENGEN, "run", project / "scengen.yaml", "--store", self.store, *options)

    def run_ore(
        self, label: str, project: Path, mode: str, paths: int, peer: str = "ore_peer.py"
    ) -> tuple[Cost, pd.DataFrame]:
        out = self.folder / "ore.csv"
        options = "--as-of", AS_OF, "--mode", mode, "--paths", paths, "--out", out
        cost = measure(label, sys.executable, Path(__file__).with_name(peer), project, *options)
        return cost, pd.read_csv(out)


def edit_trades(project: Path, change: Callable[[pd.DataFrame], pd.DataFrame]) -> None:
    change(pd.read_csv(project / "trades.csv")).to_csv(project / "trades.csv", index=False)
