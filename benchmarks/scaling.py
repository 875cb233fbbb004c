"""Ten times of everything, the extremes, and a second worker."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from statistics import median

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import make_book
from benchmarks.harness import AS_OF, PATHS, Bench, Cost, edit_trades, figure, quickest


def run(bench: Bench) -> None:
    base = bench.run("10,000 swaps in 100 sets", bench.book(10_000, 100))
    figure("seconds for 10,000 swaps", base.wall, most=20)
    for what, cost in {
        "swaps": bench.run("100,000 swaps in 100 sets", bench.book(100_000, 100)),
        "sets": bench.run("10,000 swaps in 1,000 sets", bench.book(10_000, 1000)),
        "paths": bench.run("  in 100 sets, 81,920 paths", bench.book(10_000, 100), "simulation.paths=81920"),
        "month-ends": bench.run("  10 month-ends, no attribution", _ten_months(bench), *_FROZEN, "attribution=false"),
        "month-ends, attributed": bench.run("  10 month-ends, with attribution", _ten_months(bench), *_FROZEN),
    }.items():
        figure(f"ten times the {what}: times the time", cost.wall / base.wall, most=10)
        figure("  and times the memory", cost.memory / base.memory, most=10)

    two = _second_worker(bench)
    lopsided = bench.book(100_000, 1000, "-lopsided")
    edit_trades(lopsided, _half_in_one_set)
    figure("half of the book in one set: times the time", bench.run("  half in one set", lopsided).wall / two.wall)
    singles = bench.run("20,000 sets of one swap", bench.book(20_000, 20_000))
    figure("20 times the sets: times the time", singles.wall / two.wall, most=20)

    paths = bench.run("100 swaps in 10 sets, 1,048,576 paths", bench.book(100, 10), "simulation.paths=1048576")
    figure("a million paths, GB", paths.memory / 1e9, most=8)
    shutil.rmtree(bench.store)


_FROZEN = ("portfolio=frozen", "missing_fixings=estimate")


def _second_worker(bench: Bench) -> Cost:
    """The median run on two workers."""
    large, costs, ceilings = bench.book(100_000, 1000), [], []
    for workers in (1, 2) * 3:
        costs.append(bench.run(f"100,000 swaps in 1,000 sets, {workers} worker(s)", large, workers=workers))
        ceilings.append(_second_core())
    one, two = (sorted(costs[first::2], key=lambda cost: cost.wall)[1] for first in (0, 1))
    figure("two workers: times as fast as one, by the medians", one.wall / two.wall)
    figure("the same for work with no serial part", median(ceilings))
    return two


def _second_core() -> float:
    """What a second core gives just now. On a shared machine that can be well under 2."""
    amounts, bonds = np.ones((250, 280)), np.random.default_rng(1).random((280, PATHS))

    def seconds(threads: int) -> float:
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            return quickest(lambda: list(pool.map(lambda _: np.sort(amounts @ bonds).sum(), range(60))), repeats=1)

    return seconds(1) / seconds(2)


def _ten_months(bench: Bench):
    project = bench.book(10_000, 100, "-months")
    for back in range(1, 10):
        day = AS_OF - timedelta(weeks=4 * back)
        curves = [(name, pillar, factor ** (1 + back / 100)) for name, pillar, factor in make_book.curve_rows(day)]
        make_book.write_csv(project / "market" / str(day) / "curves.csv", ("curve", "date", "discount_factor"), curves)
    return project


def _half_in_one_set(trades: pd.DataFrame) -> pd.DataFrame:
    trades.loc[: len(trades) // 2, ["counterparty", "netting_set"]] = "CP-BIG", "NS-BIG"
    return trades
