"""Margined exposure the slow way: every set is valued on every day, and every weekday's call is made."""

import numpy as np

from scengen.market.dates import to_date
from scengen.valuation.valuer import Valuer


def plain_daily_values(resolved, terms, simulation):
    """Yields each day and the values less collateral [set, path]. `terms` has a dict of columns for each set."""
    rows = np.arange(len(terms))
    valuer = Valuer(resolved.flows, resolved.set_of_trade, len(rows), resolved.snapshot, simulation)
    margin_days = [round(term.get("mpor_days", 0) * 7 / 5) for term in terms]
    balances, unpaid = [{} for _ in rows], [{} for _ in rows]
    for day in range(min(max(valuer.last_payment + margin_days), simulation.days[-1]) + 1):
        values = valuer.values(day, rows)
        payments = valuer.calendar.between(np.array([day - 1, day]), rows, day)
        for row, term in enumerate(terms):
            if "threshold" not in term:
                continue
            balances[row][day] = _balance(balances[row].get(day - 1), values[row], term, resolved.as_of + day)
            flows = payments.of(row)[1].sum(axis=0)
            unpaid[row][day] = [0.0, np.maximum(flows, 0), flows][term.get("flows_in_mpor", 0)]
            unpaid[row].pop(day - margin_days[row], None)
            balances[row].pop(day - margin_days[row] - 2, None)
            values[row] += sum(unpaid[row].values()) - balances[row][max(day - margin_days[row], 0)]
            values[row] -= term.get("independent_amount", 0)
            values[row] *= day < valuer.last_payment[row] + margin_days[row]
        yield day, values


def _balance(before, value, term, day):
    own_threshold = term.get("own_threshold", term["threshold"])
    required = np.maximum(value - term["threshold"], 0) - np.maximum(-value - own_threshold, 0)
    if before is None:
        return np.full_like(value, term["collateral_balance"]) if "collateral_balance" in term else required
    if not term.get("minimum_transfer"):
        return required
    called = (np.abs(required - before) >= term["minimum_transfer"]) & (to_date(day).weekday() < 5)
    return np.where(called, required, before)


def plain_figures(resolved, terms, simulation, hazard_rate=0.02, recovery=0.4):
    """By set, and last for all the sets together: {figure: [row]}."""
    ee, discounted_ee, pfe = [], [], []
    for day, values in plain_daily_values(resolved, terms, simulation):
        exposure = np.maximum(values, 0)
        exposure = np.vstack([exposure, exposure.sum(axis=0)])
        ee.append(exposure.mean(axis=1))
        discounted_ee.append((exposure * simulation.deflator(day)).mean(axis=1))
        pfe.append(np.quantile(exposure, 0.975, axis=1))
    ee, discounted_ee = np.array(ee), np.array(discounted_ee)
    effective, life = np.maximum.accumulate(ee), np.append(resolved.last_payment, resolved.last_payment.max())
    defaults = -np.diff(np.exp(-hazard_rate * np.arange(len(ee)) / 365))

    def average(profile, horizon):
        return np.array([profile[1 : days + 1, row].mean() for row, days in enumerate(horizon)])

    return {
        "epe": average(ee, np.minimum(life, 365)),
        "eepe": average(effective, np.minimum(life, 365)),
        "lifetime_epe": average(ee, life),
        "lifetime_eepe": average(effective, life),
        "peak_pfe": np.max(pfe, axis=0),
        "cva": (1 - recovery) * defaults @ (discounted_ee[1:] + discounted_ee[:-1]) / 2,
    }
