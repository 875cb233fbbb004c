"""The table `contributions`: each trade's share of its set's EAD and adjustments."""

import numpy as np
import pandas as pd

from scengen.exposure.tables import Tables
from scengen.figures.adjustments import SERIES, span_weights
from scengen.figures.terms import FigureTerms
from scengen.labels import positions_among

NEEDED = ("eepe_shares", "series_shares")


def contributions_table(exposure: Tables, summary: pd.DataFrame, terms: FigureTerms, grid_end: int) -> pd.DataFrame:
    """A margined set gets one more row, for what its terms leave over."""
    trades, periods = exposure["eepe_shares"], exposure["series_shares"]
    days, shares = periods["last"] - periods["first"] + 1, {"ead": terms.alpha * trades["eepe"].to_numpy()}
    trade_of_period = positions_among(periods["trade_id"], trades["trade_id"])
    for name, weights in span_weights(periods, summary, terms, grid_end).items():
        # An adjustment whose series has no shares is all left over.
        parts = np.nan_to_num(weights / days * periods.get(SERIES[name], 0.0))
        shares[name] = np.bincount(trade_of_period, parts, len(trades)).astype(float)
    figures, names = summary.set_index("netting_set")[list(shares)], trades["netting_set"]
    known = pd.DataFrame(shares).where(figures.loc[names].notna().to_numpy())
    left_over = figures - known.groupby(names).sum().reindex(figures.index, fill_value=0.0)

    # Without margin, what is left comes from the days between a set's visits, and is spread by the shares' sizes.
    is_margined = exposure["set_exposure"]["is_margined"].to_numpy()
    sizes = (known.abs() / known.abs().groupby(names).transform("sum")).fillna(0)
    known += sizes * left_over.mul(~is_margined, axis=0).loc[names].to_numpy()
    of_trades = pd.concat([trades[["netting_set", "trade_id"]], known], axis=1)
    table = pd.concat([of_trades, left_over[is_margined].reset_index()], ignore_index=True)
    in_order = np.argsort(positions_among(table["netting_set"], figures.index), kind="stable")
    return table.iloc[in_order].reset_index(drop=True)
