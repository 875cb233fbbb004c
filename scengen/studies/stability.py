"""How much results move between month-ends: of parameters, of simulated rates, and of exposure.

Each function takes a table of every month-end in date order. `monte_carlo_error` is the root mean square of the
month-ends' standard errors: a spread no larger than that is noise.
"""

import numpy as np
import pandas as pd


def ead_stability(summary: pd.DataFrame) -> pd.DataFrame:
    """`largest_change` is the largest move of EAD, up or down, from one stored month-end to the next, as a size.

    As in attribution, a set that comes or goes moves from or to zero.
    """
    keys = ["model", "netting_set"]
    table = summary.assign(
        normalised=summary["ead"] / summary["notional"].where(summary["notional"] > 0),
        variance=summary["ead_se"] ** 2,
    )
    figures = table.groupby(keys, sort=False).agg(
        dates=("ead", "size"),
        ead_mean=("ead", "mean"),
        ead_std=("ead", "std"),
        normalised_ead_std=("normalised", "std"),
        monte_carlo_error=("variance", "mean"),
    )
    changes = {model: _largest_changes(rows) for model, rows in summary.groupby("model")}
    figures.insert(list(figures).index("monte_carlo_error"), "largest_change", pd.concat(changes, names=keys))
    return figures.assign(monte_carlo_error=np.sqrt(figures["monte_carlo_error"])).reset_index()


def _largest_changes(summary: pd.DataFrame) -> "pd.Series[float]":
    ead = summary.set_index(["as_of", "netting_set"])["ead"].unstack(fill_value=0)
    return ead.diff().abs().max()


def parameter_stability(parameters: pd.DataFrame) -> pd.DataFrame:
    """What a box plot shows of each parameter."""
    values = parameters.groupby(["model", "parameter", "factor", "step"], sort=False)["value"]
    quartiles = {"minimum": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "maximum": 1}
    columns = {name: values.quantile(level) for name, level in quartiles.items()}
    return pd.DataFrame({"dates": values.size(), **columns, "std": values.std()}).reset_index()


def curve_stability(table: pd.DataFrame, key: str, figures: list[str], error: str, level: float) -> pd.DataFrame:
    """Quantiles across month-ends of each figure, by model, `key` and position on the grid.

    A figure x gives x_low, x_median and x_high, at 1 − level, ½ and level.
    """
    position = _position(table, key)
    groups = table.assign(position=position, variance=table[error] ** 2).groupby(["model", key, "position"], sort=False)
    columns = {"time": groups["time"].mean(), "dates": groups.size()}
    for figure in figures:
        for name, share in (("low", 1 - level), ("median", 0.5), ("high", level)):
            columns[f"{figure}_{name}"] = groups[figure].quantile(share)
    return pd.DataFrame(columns | {"monte_carlo_error": groups["variance"].mean() ** 0.5}).reset_index()


def horizon_spread(rates: pd.DataFrame) -> float:
    """The widest range of times, in years, that the month-ends have at one position on the grid."""
    times = rates["time"].groupby(_position(rates, "tenor"))
    return float((times.max() - times.min()).max())


def _position(table: pd.DataFrame, key: str) -> "pd.Series[int]":
    return table.groupby(["as_of", "model", key], sort=False).cumcount()
