"""Margined sets: the error of the days between waypoints, and the cost beside sets without an agreement."""

from statistics import median

import pandas as pd

from benchmarks.harness import Bench, figure
from scengen.exposure.revaluation import revalue
from scengen.simulation.grid import grid_days
from tests.builders import AS_OF, simulated
from tests.exposure.margined_books import random_margined_book
from tests.exposure.plain_margin import plain_figures

_TARGETS = {"eepe": 2, "cva": 3, "peak_pfe": 5}  # percent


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

    grid = grid_days(None, AS_OF, 0)
    for seed, years, paths, model in ((1, 4, 4096, "one-factor"), (3, 30, 2048, "two-factor")):
        (resolved, terms), simulation = random_margined_book(seed, years), simulated(model, grid, paths)
        found = revalue(resolved, simulation, range(len(grid)), 0.975, False, 100).figures
        expected = pd.DataFrame(plain_figures(resolved, terms, simulation))
        for name, target in _TARGETS.items():
            gap = 100 * (found[name] / expected[name] - 1).abs().max()
            figure(f"up to {years} years, {name}: worst gap in percent", gap, most=target)
