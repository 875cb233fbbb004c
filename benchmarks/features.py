"""What options and contributions cost, and how quickly a what-if answers."""

import numpy as np
import pandas as pd

import scengen
from benchmarks.harness import AS_OF, SCENGEN, Bench, edit_trades, figure, measure, quickest
from benchmarks.ore import TWO_FACTORS

THREE_FACTORS = (
    "models.hw={type: hull-white, mean_reversion: [1.0, 0.2, 0.02], sigma: [0.0097, 0.012, 0.009], "
    "correlation: [[1, -0.5, -0.45], [-0.5, 1, -0.48], [-0.45, -0.48, 1]]}"
)


def run(bench: Bench) -> None:
    book, with_options = bench.book(10_000, 100), bench.book(10_000, 100, "-options")
    edit_trades(with_options, lambda trades: pd.concat([trades, options_like(trades.head(500))]))
    models = {"one factor": (), "two factors": (TWO_FACTORS,), "three factors": (THREE_FACTORS,)}
    for factors, settings in models.items():
        plain = bench.run(f"10,000 swaps in 100 sets, {factors}", book, *settings)
        options = bench.run("  with 500 options", with_options, *settings)
        figure("with options: times the time", options.wall / plain.wall, most=2)

    large, terms = bench.book(100_000, 1000, "-credit"), "netting_sets=terms.csv"
    sets = pd.read_csv(large / "trades.csv")[["netting_set"]].drop_duplicates()
    sets.assign(hazard_rate=0.02, recovery=0.4).to_csv(large / "terms.csv", index=False)
    without = bench.run("100,000 swaps in 1,000 sets", large, terms)
    shared_out = bench.run("  with contributions", large, terms, "exposure.contributions=true")
    figure("with contributions: times the time", shared_out.wall / without.wall, most=2)

    bench.run("1,000 swaps in 10 sets, three factors", bench.book(1000, 10), THREE_FACTORS)
    candidate = bench.folder / "candidate.csv"
    pd.read_csv(book / "trades.csv").head(1).assign(trade_id="NEW").to_csv(candidate, index=False)
    shell = measure("what-if of one swap on 100, from the shell", SCENGEN, "whatif", bench.store, candidate)
    figure("what-if from the shell, seconds", shell.wall, most=3)
    just_opened = quickest(lambda: scengen.open(bench.store).whatif(candidate, quiet=True))
    figure("what-if in Python, just opened, seconds", just_opened)
    results = scengen.open(bench.store)
    figure(
        "what-if in Python, paths in memory, seconds", quickest(lambda: results.whatif(candidate, quiet=True)), most=0.5
    )


def options_like(swaps: pd.DataFrame) -> pd.DataFrame:
    """Caps, floors and both kinds of swaption in equal numbers: they start within five years and last up to 15."""
    chance, count = np.random.default_rng(1), len(swaps)
    expiry = pd.Timestamp(AS_OF) + pd.to_timedelta(chance.integers(30, 5 * 365, count), "D")
    start = expiry + pd.offsets.BDay(2)
    kind = np.resize(["cap", "floor", "swaption", "swaption"], count)
    return swaps.assign(
        trade_id="O" + swaps["trade_id"],
        type=kind,
        position=chance.choice(["long", "short"], count),
        start_date=start.date,
        maturity_date=[(day + pd.DateOffset(years=int(chance.integers(1, 16)))).date() for day in start],
        expiry_date=np.where(kind == "swaption", expiry.date, None),
        settlement=np.resize([None, None, "physical", "cash"], count),
    )
