"""Margined sets beside those without an agreement, and all daily figures beside a plain valuation of every day."""

from statistics import median

import numpy as np
import pandas as pd

from benchmarks.harness import Bench, figure
from tests.exposure.test_every_day import relative_errors

_TARGETS = {"ead": 1, "cva": 1, "peak_pfe": 3}  # percent
_SIZES = [1, 3, 60, 8, 2, 12, 1, 1, 1, 2, 3, 1, 5, 25, 1, 3, 1, 1, 2, 2]  # trades in each set


def run(bench: Bench) -> None:
    for threshold, minimum in ((1_000_000, 0), (0, 100_000)):
        project = bench.book(10_000, 100, f"-margined-{minimum}")
        sets = pd.read_csv(project / "trades.csv")[["netting_set"]].drop_duplicates()
        terms = sets.assign(threshold=threshold, minimum_transfer=minimum, mpor_days=10, hazard_rate=0.02, recovery=0.4)
        terms.to_csv(project / "netting_sets.csv", index=False)
        settings = "simulation.grid=default", "netting_sets=netting_sets.csv"
        ratios = []
        for _ in range(bench.repeats):
            plain = bench.run("10,000 swaps in 100 sets", bench.book(10_000, 100), "simulation.grid=default")
            cost = bench.run(f"  threshold {threshold:,}, minimum transfer {minimum:,}", project, *settings)
            ratios.append(cost.wall / plain.wall)
        figure("all margined: times the time", median(ratios), most=4)

    # On many paths the days off the grid take a sample of them, which is a further source of error.
    for paths, sizes, seeds in ((2048, _SIZES, range(1, 5)), (8192, _SIZES[:12], range(7, 9))):
        errors = pd.concat(_errors(seed, sizes, paths) for seed in seeds)
        for name, target in _TARGETS.items():
            label = f"{len(errors)} sets and owners, {paths:,} paths, {name}: worst gap in %"
            figure(label, 100 * errors[name].abs().max(), most=target)


def _errors(seed: int, sizes: list[int], paths: int) -> pd.DataFrame:
    """A figure of under a cent is rounding, and has no relative error."""
    errors, plain = relative_errors(seed, sizes, years=30, paths=paths)
    return errors.mask((plain < 0.01) & np.isfinite(errors), 0)
