"""Whether the grid does justice to the spikes that payments inside the margin period cause.

After the bank pays X, its collateral still follows the old value, so exposure is up to X higher for one margin period.
A grid with longer steps either misses that or counts it for a whole step.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from scengen.arrays import Floats, Ints
from scengen.errors import Notice, some
from scengen.exposure import measures
from scengen.exposure.resolved_book import ResolvedBook
from scengen.market.dates import YEAR

_TOLERATED = 0.1  # of the figure
_FIGURES = {"eepe": "EAD and capital", "peak_pfe": "peak PFE", "cva": "CVA"}


def spike_errors(resolved: ResolvedBook, sets: pd.DataFrame, last_payment: Ints, days: Ints, year: int) -> Floats:
    """Money [set, figure]: each figure of the spikes alone, on the grid less on every day. 0 without an agreement.

    The spike on day t is max(−Σ payments in (t − margin period, t], 0), at today's forward rates and without options.
    `last_payment` is the day of each set's last one.
    """
    errors, look_back = np.zeros((len(sets), len(_FIGURES))), resolved.sets.look_back
    if not len(margined := np.flatnonzero(look_back > 0)):
        return errors
    payments = _payments(resolved)
    every_day, credit = np.arange(days[-1] + 1), sets[["hazard_rate", "recovery"]].to_numpy(float)[:, :, None]
    discount = np.exp(resolved.discount.log_discount(every_day / YEAR))
    for row in margined:
        own = slice(*payments.indptr[row : row + 2])
        received = np.bincount(payments.indices[own], payments.data[own], len(every_day))[: len(every_day)].cumsum()
        spike = np.maximum(received[np.maximum(every_day - look_back[row], 0)] - received, 0)[None]
        horizon = np.minimum(last_payment[[row]], year)
        for sign, dates in ((1, days), (-1, every_day)):
            seen = spike[:, dates]
            eepe = measures.time_average(measures.effective_ee(seen), dates, horizon)
            cva = measures.cva(seen * discount[dates], dates, *credit[row])
            errors[row] += sign * np.concatenate([eepe, seen.max(axis=1), cva])
    return errors


def spike_notices(sets: pd.DataFrame, errors: Floats, summary: pd.DataFrame) -> list[Notice]:
    gaps = pd.DataFrame(errors, sets["netting_set"], list(_FIGURES)).loc[summary["netting_set"]]
    tolerated = _TOLERATED * summary.set_index("netting_set")[list(_FIGURES)] + 0.01  # a cent, for rounding
    doubts = [
        f"{name} may be too {side} for {some(list(gaps.index[off]))}"
        for figure, name in _FIGURES.items()
        for side, sign in (("low", -1), ("high", 1))
        if (off := sign * gaps[figure] > tolerated[figure]).any()
    ]
    message = (
        "A margined set's exposure spikes after the bank pays, and the grid misses or overweights such spikes. "
        f"By over a tenth, {'; '.join(doubts)}. Give simulation.grid finer dates, such as weekly ones."
    )
    return [Notice("margin-spikes", message)] if doubts else []


def _payments(resolved: ResolvedBook) -> sparse.csr_array:
    """What the bank expects to receive [set, day]."""
    flows, coupons = resolved.flows, resolved.flows.coupons
    growth = coupons.value_today(resolved.discount) / np.exp(resolved.discount.log_discount(coupons.pay / YEAR))
    trade = np.concatenate([flows.fixed.trade, flows.floating.trade])
    day = np.concatenate([flows.fixed.day, coupons.pay[flows.floating.coupon]])
    amount = np.concatenate([flows.fixed.amount, flows.floating.amount * growth[flows.floating.coupon]])
    amount[np.isin(trade, flows.swaptions.trade)] = 0
    shape = len(resolved.sets), day.max(initial=0) + 1
    return sparse.csr_array((amount, (resolved.set_of_trade[trade], day)), shape)
