"""Beside the first release, which is taken from git's history and run on the same libraries."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median

from benchmarks.harness import Bench, Cost, figure, measure

_COMMIT, _ROOT = "f902610", Path(__file__).parents[1]
_START = sys.executable, "-P", "-c", "from scengen.cli.main import main; main()"


def run(bench: Bench) -> None:
    first = _first_release(bench)
    projects = {
        "100,000 swaps in 1,000 sets": bench.book(100_000, 1000),
        "30,000 swaps in 10,000 sets": bench.book(30_000, 10_000),
        **{project.name: project for project in bench.own_projects},
    }
    for label, project in projects.items():
        then, now = _medians(bench, first, label, "run", project / "scengen.yaml", "--store", bench.store)
        figure("times as fast", then.wall / now.wall, least=2)

    then, now = _medians(bench, first, "the demo", "demo", bench.store)
    figure("share of the time", now.wall / then.wall, most=0.5)
    figure("MB written", sum(file.stat().st_size for file in bench.store.rglob("*")) / 1e6, most=250)

    million = bench.book(1_000_000, 10_000) / "scengen.yaml"
    then, now = _medians(bench, first, "a million swaps in 10,000 sets", "run", million, "--store", bench.store)
    figure("share of the time", now.wall / then.wall, most=0.4)
    figure("GB", now.memory / 1e9, most=4)


def _first_release(bench: Bench) -> Path:
    folder, archive = bench.folder / _COMMIT, subprocess.check_output(["git", "archive", _COMMIT, "scengen"], cwd=_ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def _medians(bench: Bench, first: Path, label: str, *arguments: object) -> tuple[Cost, Cost]:
    """Of the first release and of this one. They take turns, so that a busy machine slows both."""
    costs: dict[Path, list[Cost]] = {first: [], _ROOT: []}
    for _ in range(bench.repeats):
        for code, name in ((first, _COMMIT), (_ROOT, "now")):
            shutil.rmtree(bench.store, ignore_errors=True)
            environment = {**os.environ, "PYTHONPATH": str(code)}  # the workers inherit it
            costs[code].append(measure(f"{label}, {name}", *_START, *arguments, environment=environment))
    then, now = (Cost(*map(median, zip(*(vars(c).values() for c in runs), strict=True))) for runs in costs.values())
    return then, now
