"""A million trades in three currencies and 10,000 sets, half of them margined, beside the bank's book."""

from benchmarks.bank import full_bank, margin_half_the_sets, plain_bank
from benchmarks.currencies import fx_book
from benchmarks.harness import Bench, figure

_TRADES, _SETS = 1_000_000, 10_000


def run(bench: Bench) -> None:
    project = fx_book(bench, _TRADES, _SETS)
    margin_half_the_sets(project)
    plain = bench.run("the plain bank's book", plain_bank(bench))
    full = bench.run("  with Bermudans, floors, resets, credit curves, limits", full_bank(bench))
    million = bench.run(f"{_TRADES:,} trades in {_SETS:,} sets, half margined", project)
    figure("times the time of the plain bank", million.wall / plain.wall, most=8)
    figure("times the time of the bank with every product", million.wall / full.wall, most=8)
    figure("memory, GB", million.memory / 1e9, most=6)
