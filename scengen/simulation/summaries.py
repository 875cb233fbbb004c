"""The tables `rates`, `martingale` and `fx_rates`: statistics over the paths, by currency and date."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.errors import Notice
from scengen.market.dates import YEAR, Tenor, iso_dates
from scengen.models.joint import JointModel
from scengen.models.protocol import Paths, RateModel, log_bonds, zero_rates
from scengen.simulation.draws import BLOCK
from scengen.simulation.statistics import block_sums, mean_and_error, quantile

Columns = dict[str, Floats]

_PATH_DATES_AT_ONCE = 2**14
_CHANCE_OF_A_MISS = 1e-5  # for one row; a table has hundreds, though they move together
_SMALLEST_MISS, _LARGE_MISS = 0.001, 0.1  # as shares of the price


def summarise_paths(
    model: JointModel, dates: Iterable[Paths], as_of: int, days: Ints, tenors: Sequence[str], level: float
) -> dict[str, pd.DataFrame]:
    """The tables that the model has. `dates` gives all the paths on each of `days` in turn."""
    years = np.array([Tenor.parse(tenor).years for tenor in tenors])
    found: dict[tuple[str, str], list[Columns]] = defaultdict(list)  # by table and currency, one entry a run of dates
    for run in _runs(zip(days / YEAR, dates, strict=True)):
        times = np.array([time for time, _ in run])
        state, numeraire = (
            np.concatenate([getattr(paths, name) for _, paths in run]) for name in ("state", "numeraire")
        )
        for currency, own in model.rates.items():
            rates, row = zero_rates(own, times, years, state[:, model.factors(currency)]), model.log_fx(currency)
            found["rates", currency].append(_spread(rates.reshape(-1, rates.shape[-1]), level))
            if row is not None:
                forward = {"forward": np.exp(model.log_fx_forward(currency, times))}
                found["fx_rates", currency].append(forward | _spread(np.exp(state[:, row]), level))
            if model.measure != "real-world":
                fx_growth = 1.0 if row is None else np.exp(state[:, row] - model.initial_state[row])
                found["martingale", currency].append(_bond_prices(own, times, years, rates, fx_growth / numeraire))

    by_date = pd.DataFrame({"date": iso_dates(as_of + days), "time": days / YEAR})
    by_tenor = by_date.merge(pd.DataFrame({"tenor": tenors}), how="cross")
    parts = defaultdict(list)
    for (table, currency), entries in found.items():
        figures = {name: np.concatenate([entry[name] for entry in entries]) for name in entries[0]}
        if table == "fx_rates":
            parts[table].append(pd.DataFrame({"currency": currency, **by_date, **figures}))
        else:
            labels = by_tenor if table == "rates" else by_tenor.drop(columns="time")
            parts[table].append(labels.assign(**figures, currency=currency))
    return {table: pd.concat(frames) for table, frames in parts.items()}


def martingale_notices(martingale: pd.DataFrame, paths: int) -> list[Notice]:
    """A notice for each currency whose bonds the paths misprice by more than chance explains, naming the worst.

    Few blocks of paths estimate a standard error so roughly that chance explains almost anything. So a large miss
    counts from four standard errors, whatever their number.
    """
    from scipy.special import stdtrit

    blocks = paths // BLOCK if paths >= 2 * BLOCK else paths  # as `mean_and_error` counts them
    by_chance = stdtrit(blocks - 1, 1 - _CHANCE_OF_A_MISS)
    table = martingale.assign(miss=(martingale["simulated"] / martingale["market"] - 1).abs())
    error = table["simulated_se"] / table["market"]
    is_significant = table["miss"] > np.maximum(by_chance * error, _SMALLEST_MISS)
    is_large = table["miss"] > np.maximum(4 * error, _LARGE_MISS)
    notices = []
    for currency, failed in table[is_significant | is_large].groupby("currency", sort=False):
        worst = failed.iloc[int(failed["miss"].argmax())]
        message = (
            f"The martingale test fails for {len(failed):,} {currency} bond(s): the paths price the {worst['tenor']} "
            f"bond from {worst['date']} at {worst['simulated']:.4g} ± {worst['simulated_se']:.2g}, and the market at "
            f"{worst['market']:.4g}. Do not trust discounted figures or CVA there: check sigma, or add paths."
        )
        notices.append(Notice("martingale-miss", message))
    return notices


def _runs(dated: Iterable[tuple[float, Paths]]) -> Iterator[list[tuple[float, Paths]]]:
    """A few dates at a time, since with few paths each step's overhead would outweigh its work."""
    run = []
    for time, paths in dated:
        run.append((time, paths))
        if len(run) * paths.numeraire.size >= _PATH_DATES_AT_ONCE:
            yield run
            run = []
    if run:
        yield run


def _bond_prices(model: RateModel, times: Floats, tenors: Floats, rates: Floats, deflator: Floats) -> Columns:
    """Today's price of each date's and tenor's bond, from rates[date, tenor, path] and deflator[date, path]."""
    paths, maturities = rates.shape[-1], (times[:, None] + tenors).ravel()
    deflated = -tenors[:, None] * rates
    np.exp(deflated, out=deflated)
    deflated *= deflator[:, None]
    simulated, error = mean_and_error(block_sums(deflated.reshape(-1, paths)), paths)
    market = np.exp(log_bonds(model, 0.0, maturities, model.initial_state[:, None])).ravel()
    return {"market": market, "simulated": simulated, "simulated_se": error}


def _spread(values: Floats, level: float) -> Columns:
    """Of values[row, path]."""
    mean, error = mean_and_error(block_sums(values), values.shape[-1])
    return {"mean": mean, "mean_se": error, "low": quantile(values, 1 - level), "high": quantile(values, level)}
