"""The numeraire of each measure."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.market.dates import YEAR
from scengen.models.protocol import Paths, RateModel, log_bonds


def numeraire_maturity(measure: str, times: Floats, step: int) -> float | None:
    """When the bond that serves as numeraire during a step matures; None where the bank account serves."""
    return {"terminal-forward": float(times[-1]), "spot-libor": float(times[step + 1])}.get(measure)


def numeraire(model: RateModel, days: Ints, state: Floats, growth: Floats) -> Floats:
    """[date, path], 1 today, from state[date, factor, path] and growth[date, path] on the grid's first dates.

    terminal-forward: P(t, T)/P(0, T), T the last grid date. spot-libor: Π 1/P(t_k, t_k+1). Otherwise the bank account.
    """
    times, logs = days / YEAR, np.zeros(growth.shape)
    if numeraire_maturity(model.measure, times, 0) is None:
        logs[1:] = model.known_growth(times[1 : len(logs)])[:, None] + growth[1:]
        return np.exp(logs)
    for step in range(len(logs) - 1):
        maturity = np.array([numeraire_maturity(model.measure, times, step)])
        before, after = (log_bonds(model, times[k], maturity, state[k])[0] for k in (step, step + 1))
        logs[step + 1] = logs[step] + after - before
    return np.exp(logs)


def with_numeraire(model: RateModel, days: Ints, values: Floats) -> Paths:
    """Complete values[date, factor + item, path], whose first item is the growth."""
    state, carry = np.split(values, [len(model.initial_state)], axis=1)
    return Paths(state, carry, numeraire(model, days, state, carry[:, 0]))
