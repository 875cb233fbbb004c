import numpy as np
import pytest

from scengen.simulation.statistics import block_sums, mean_and_error
from scengen.valuation.valuer import Valuer, trade_values
from tests.builders import resolved_book, simulated
from tests.projects import swap

DATES = {"start_date": "2019-07-01", "maturity_date": "2021-07-01", "fixed_rate": 0.012}
SWAPTION = {"type": "swaption", "expiry_date": "2019-06-27", **DATES}
TRADES = [
    swap("swap", "1", start_date="2018-02-12", maturity_date="2021-02-12"),
    swap("overnight", "2", float_index="EUR-ESTR", payment_lag=2, **DATES),
    swap("fra", "3", type="fra", start_date="2019-03-01", maturity_date="2019-09-02"),
    swap("cap", "4", type="cap", direction=None, position="short", **DATES),
    swap("physical", "5", position="short", settlement="physical", **SWAPTION),
    swap("cash", "6", position="long", settlement="cash", direction="receive", **SWAPTION),
]


@pytest.mark.parametrize("measure", ["risk-neutral", "terminal-forward"])
def test_each_products_deflated_payments_add_up_to_its_price(measure):
    """On a grid of three dates, so that this also holds the deflator between them."""
    paths, (_, resolved) = 4096, resolved_book(TRADES)
    simulation, rows = simulated("two-factor", [0, 500, 2500], paths, measure=measure), np.arange(len(TRADES))
    valuer = Valuer(resolved.flows, resolved.set_of_trade, len(rows), resolved.snapshot, simulation)
    payments = valuer.calendar.between(np.arange(1201), rows, 1200)
    deflated = [
        sum(flow * simulation.deflator(int(period) + 1) for period, flow in zip(*payments.of(row), strict=True))
        for row in rows
    ]
    mean, error = mean_and_error(block_sums(np.array(deflated)), paths)
    prices = trade_values(resolved.flows, resolved.snapshot, simulation.model)
    assert (np.abs(mean - prices) <= 4 * error).all(), (mean, prices, error)
    assert (error < 0.1 * np.abs(prices)).all()


def test_what_a_swap_pays_is_what_its_value_drops_by_where_rates_stand_still():
    (_, resolved), simulation = resolved_book(TRADES[:1]), simulated("ho-lee", [0, 400], 2, sigma=[[0.0]])
    valuer, row = Valuer(resolved.flows, resolved.set_of_trade, 1, resolved.snapshot, simulation), np.array([0])
    periods, flows = valuer.calendar.between(np.arange(401), row, 400).of(0)
    assert len(periods) == 2
    for day, flow in zip((periods + 1).tolist(), flows, strict=True):
        carried = valuer.values(day - 1, row) * simulation.deflator(day - 1) / simulation.deflator(day)
        np.testing.assert_allclose(carried - valuer.values(day, row), [flow], rtol=1e-7)
