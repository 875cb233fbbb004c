"""Figures on the default grid, against a plain valuation of every day on the same paths."""

import numpy as np
import pandas as pd
import pytest

from scengen.exposure.revaluation import eepe_of_sets, revalue, values_of_one_set
from scengen.simulation.grid import grid_days
from tests.builders import AS_OF, resolved_book, simulated
from tests.exposure.margined_books import random_margined_book
from tests.exposure.plain_margin import plain_daily_values, plain_figures
from tests.projects import swap

GRID = grid_days(None, AS_OF, 0)
# The first year is valued on every day, so only rounding separates it. The rest are the manual's promises.
TOLERANCES = {"epe": 1e-9, "eepe": 1e-9, "cva": 0.03, "lifetime_epe": 0.03, "lifetime_eepe": 0.03, "peak_pfe": 0.05}


def figures(resolved, simulation, batch=100):
    return revalue(resolved, simulation, range(len(simulation.days)), 0.975, False, batch).figures


def test_random_margined_sets_and_their_counterparty_have_the_figures_of_every_day():
    (resolved, terms), simulation = (
        random_margined_book(seed=2, years=3, most_trades=3),
        simulated("one-factor", GRID, 2048),
    )
    found, expected = figures(resolved, simulation), pd.DataFrame(plain_figures(resolved, terms, simulation))
    assert list(found["daily"]) == ["threshold" in term for term in terms] + [True]
    for name, tolerance in TOLERANCES.items():
        rows = found[name].notna()
        assert rows.sum() >= len(terms) - 1
        np.testing.assert_allclose(found[name][rows], expected[name][rows], rtol=tolerance, err_msg=name)
    margined = resolved.sets.margined
    np.testing.assert_allclose(eepe_of_sets(resolved, simulation, 3)[margined], expected["eepe"][:-1][margined])


@pytest.mark.parametrize("name", ["cir", "dev-mr"])
def test_so_do_those_under_models_that_are_not_gaussian(name):
    terms = [{"netting_set": "A", "threshold": 0, "mpor_days": 10, "hazard_rate": 0.02, "recovery": 0.4}]
    _, resolved = resolved_book(
        [swap("T", start_date="2018-02-12", maturity_date="2020-02-12", fixed_rate=0.03)], terms
    )
    simulation = simulated(name, GRID[:30], 1024)
    found, expected = figures(resolved, simulation), plain_figures(resolved, terms, simulation)
    for figure, tolerance in TOLERANCES.items():
        assert found[figure][0] == pytest.approx(expected[figure][0], rel=tolerance), figure


def test_no_figure_depends_on_the_batch():
    rows = [swap(name, name, counterparty="X", maturity_date="2019-10-14") for name in "ABC"]
    terms = [{"netting_set": "A", "threshold": 0, "mpor_days": 10, "minimum_transfer": 1e4}]
    terms += [{"netting_set": "C", "threshold": 1e3, "mpor_days": 20, "flows_in_mpor": 1}]
    (_, resolved), simulation = resolved_book(rows, terms), simulated("one-factor", [0, 200, 600], 256)
    pd.testing.assert_frame_equal(figures(resolved, simulation, 1), figures(resolved, simulation), rtol=1e-9)


def test_values_on_any_days_are_those_of_the_daily_account():
    terms = [{"netting_set": "A", "threshold": 2e3, "mpor_days": 2, "minimum_transfer": 3e3, "collateral_balance": 5e4}]
    _, resolved = resolved_book([swap("T", start_date="2018-01-15", maturity_date="2019-01-15")], terms)
    simulation, days = simulated("one-factor", [0, 100, 365], 64), np.array([150, 0, 2, 3, 17, 201, 300])
    plain = {day: values[0] for day, values in plain_daily_values(resolved, terms, simulation)}
    expected = [plain.get(day, np.zeros(64)) for day in days]
    np.testing.assert_allclose(values_of_one_set(resolved, simulation, days), expected, atol=1e-6)
