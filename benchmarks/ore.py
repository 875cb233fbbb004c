"""Speed and memory beside ORE, on books whose discounted EE must agree."""

import numpy as np
import pandas as pd

import scengen
from benchmarks.harness import PATHS, Bench, figure

TWO_FACTORS = "models.hw={type: hull-white, mean_reversion: [0.4, 0.03], sigma: [0.008, 0.007], correlation: -0.6}"
# ORE's graph modes take half-year Euler steps, regress, and fix a coupon at the next grid date's rate.
_AGREEMENT = 0.02
# ORE's rate levels off at about this many trades, in one set, where it needs up to 10 GB.
BEST_SIZE = 4000


def same_grid(theirs: pd.DataFrame) -> str:
    """ORE moves its dates to business days."""
    return f"simulation.grid=[{', '.join(sorted(set(theirs['date']))[1:])}]"


def ee_error(profiles: pd.DataFrame, reference: pd.DataFrame) -> float:
    """The root mean square, over sets and future dates, of the gap in discounted EE relative to the set's peak."""
    ours, theirs = (
        table.pivot(index="date", columns="netting_set", values="discounted_ee") for table in (profiles, reference)
    )
    return float(np.sqrt((((ours - theirs) / theirs.max()).to_numpy()[1:] ** 2).mean()))


def run(bench: Bench) -> None:
    small, large = bench.book(1000, 10), bench.book(100_000, 1000)
    peers = {
        mode: bench.run_ore(f"ORE {mode}, 1,000 swaps in 10 sets", small, mode, PATHS)
        for mode in ("amc-cg-full", "amc-cg")
    }
    ours = bench.run("scengen, 1,000 swaps in 10 sets", small, same_grid(peers["amc-cg"][1]))
    for mode, (_, theirs) in peers.items():
        gap = ee_error(theirs, scengen.open(bench.store).table("profiles"))
        figure(f"gap in discounted EE to {mode}, share of the peak", gap, most=_AGREEMENT)
        if not gap <= _AGREEMENT:
            raise SystemExit("The two engines disagree, so their speeds cannot be compared.")
    figure("times faster than amc-cg, on the clock", peers["amc-cg"][0].wall / ours.wall, least=30)
    figure("share of amc-cg's memory", ours.memory / peers["amc-cg"][0].memory, most=0.25)

    one = bench.run("scengen, 100,000 swaps in 1,000 sets", large)
    two = bench.run("  with two factors", large, TWO_FACTORS)
    figure("peak memory, GB", one.memory / 1e9, most=3)
    figure("two factors over one, on the clock", two.wall / one.wall, most=1.3)
    best, _ = bench.run_ore(
        f"ORE amc-cg-full, {BEST_SIZE:,} in one set", bench.book(BEST_SIZE, 1), "amc-cg-full", PATHS
    )
    figure("times that rate per CPU second", (100_000 / one.cpu) / (BEST_SIZE / best.cpu), least=50)
