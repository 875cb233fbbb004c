"""Beside the last release, which is taken from git's history and run on the same libraries."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median

from benchmarks.bank import plain_bank
from benchmarks.harness import Bench, Cost, figure, measure

_COMMIT, _ROOT = "48d3f0c", Path(__file__).parents[1]
_START = sys.executable, "-P", "-c", "from scengen.cli.main import main; main()"


def run(bench: Bench) -> None:
    last = _last_release(bench)
    small = bench.book(100, 10) / "scengen.yaml"
    _medians(bench, last, "a first run, which may compile", "run", small, "--store", bench.store)
    # Each with how many times as fast it is meant to be.
    projects = {
        "a bank's book": (plain_bank(bench), 3.5),
        "100,000 swaps in 1,000 sets": (bench.book(100_000, 1000), 1.0),
        "30,000 swaps in 10,000 sets": (bench.book(30_000, 10_000), 1.0),
        **{project.name: (project, 1.5) for project in bench.own_projects},
    }
    for label, (project, aim) in projects.items():
        then, now = _medians(bench, last, label, "run", project / "scengen.yaml", "--store", bench.store)
        figure("times as fast", then.wall / now.wall, least=aim)
        figure("GB", now.memory / 1e9, most=2)

    then, now = _medians(bench, last, "the bank's demo", "demo", bench.store, "--example", "bank")
    figure("times as fast", then.wall / now.wall, least=2)


def _last_release(bench: Bench) -> Path:
    folder, archive = bench.folder / _COMMIT, subprocess.check_output(["git", "archive", _COMMIT, "scengen"], cwd=_ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder, _ROOT / "scengen"], check=True)
    return folder


def _medians(bench: Bench, last: Path, label: str, *arguments: object) -> tuple[Cost, Cost]:
    """Of the last release and of this one. They take turns, so that a busy machine slows both."""
    costs: dict[Path, list[Cost]] = {last: [], _ROOT: []}
    for _ in range(bench.repeats):
        for code, name in ((last, _COMMIT), (_ROOT, "now")):
            shutil.rmtree(bench.store, ignore_errors=True)
            environment = {**os.environ, "PYTHONPATH": str(code)}  # the workers inherit it
            costs[code].append(measure(f"{label}, {name}", *_START, *arguments, environment=environment))
    then, now = (Cost(*map(median, zip(*(vars(c).values() for c in runs), strict=True))) for runs in costs.values())
    return then, now
