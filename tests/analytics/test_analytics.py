import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, optimize

from scengen import InputError
from scengen.analytics import (
    HullWhite,
    g2_to_hull_white,
    hull_white_to_g2,
    implied_volatility,
    mean_reversion_from_ratios,
    option_price,
)
from scengen.models.protocol import zero_rates
from scengen.simulation.statistics import block_sums, mean_and_error
from tests.builders import MARKET, PILLARS, ql_curve, simulated

RATES = dict(zip(PILLARS, -MARKET.discount.log_discounts / PILLARS, strict=True))
G2 = (0.5, 0.04), (0.012, 0.009), -0.75
ONE, TWO = HullWhite(RATES, 0.03, 0.007), HullWhite(RATES, *G2)


@pytest.mark.parametrize("strike", [0.7, 0.85, 0.95])
def test_bond_options_and_caplets_match_quantlib(strike):
    curve = ql_curve(MARKET.discount)
    for ours, theirs in ((ONE, ql.HullWhite(curve, 0.03, 0.007)), (TWO, ql.G2(curve, 0.5, 0.012, 0.04, 0.009, -0.75))):
        assert ours.bond_option(3, 10, strike) == pytest.approx(
            theirs.discountBondOption(ql.Option.Call, strike, 3, 10), rel=1e-9
        )
        assert ours.caplet(3, 4, 0.02) == pytest.approx(
            1.02 * theirs.discountBondOption(ql.Option.Put, 1 / 1.02, 3, 4), rel=1e-9
        )


@pytest.mark.parametrize("payer", [True, False])
@pytest.mark.parametrize("strike", [0.0, 0.027, 0.05])
def test_a_two_factor_swaption_matches_direct_integration(strike, payer):
    times, root = np.arange(6, 26.0), np.linalg.cholesky(TWO._model.factors.covariance(5.0))
    amounts = np.full(20, strike) + (times == 25)
    intercepts, loadings = TWO._model.log_intercept(5.0, times), TWO._model.loadings(times - 5) @ root
    inner, weights = np.polynomial.hermite_e.hermegauss(60)

    def weighted_swap(second, first):
        return (1 - amounts @ np.exp(intercepts - loadings @ [first, second])) * np.exp(-(second**2) / 2) / (2 * np.pi)

    def payoff(first):
        """The swap rises with the second axis, so integrate from its root to one side."""
        root = optimize.brentq(weighted_swap, -30, 30, args=(first,))
        return integrate.quad(weighted_swap, root, 30 if payer else -30, args=(first,), epsabs=1e-14)[0]

    by_point = [payoff(first) for first in inner]
    assert TWO.swaption(5, times, strike, payer=payer) == pytest.approx(TWO.bond(5) * weights @ by_point, abs=1e-11)


def test_schrager_pelsser_is_close_at_the_money_and_a_one_period_swaption_is_a_caplet():
    assert TWO.swaption(5, range(6, 16), method="schrager-pelsser") == pytest.approx(
        TWO.swaption(5, range(6, 16)), rel=0.01
    )
    assert TWO.swaption(3, [4], 0.02) == pytest.approx(TWO.caplet(3, 4, 0.02), rel=1e-10)


def test_steps_of_sigma_count_up_to_expiry():
    stepped = HullWhite(0.02, 0.0, [0.006, 0.012, 0.5], sigma_changes=[1, 4])
    assert stepped.caplet(4, 5, 0.02) == pytest.approx(
        HullWhite(0.02, 0.0, np.sqrt((0.006**2 + 3 * 0.012**2) / 4)).caplet(4, 5, 0.02)
    )


def test_characteristic_function_and_yield_correlation_match_simulation():
    paths = simulated("two-factor", [0, 1095], 8192)
    now, forward = paths.source(1), -np.diff(MARKET.discount.log_discount([3, 4]))[0]
    samples = np.exp(40j * (forward + now.state[0].sum(axis=0))) / now.numeraire[0]
    mean, error = mean_and_error(block_sums(np.array([samples.real, samples.imag])), 8192)
    expected = TWO.characteristic_function(40, 3)
    assert (np.abs(mean - [expected.real, expected.imag]) < 4 * error).all()
    sampled = np.corrcoef(zero_rates(paths.model.reporting, 3.0, np.array([0.25, 10]), now.state[0]))[0, 1]
    assert TWO.yield_correlation(3, 0.25, 10) == pytest.approx(sampled, abs=4 * (1 - sampled**2) / np.sqrt(8192))
    assert ONE.yield_correlation(3, 0.25, 10) == pytest.approx(1)


@pytest.mark.parametrize("speeds", [(0.5, 0.04), (0.04, 0.5)])
def test_both_two_factor_forms_give_the_short_rate_the_same_variance(speeds):
    (a, b), (first, second), together = form = g2_to_hull_white(speeds, *G2[1:])

    def variance(lag):
        own, through_u = first * np.exp(-a * lag), second * (np.exp(-b * lag) - np.exp(-a * lag)) / (a - b)
        return own**2 + through_u**2 + 2 * together * own * through_u

    assert integrate.quad(variance, 0, 7)[0] == pytest.approx(
        HullWhite(0.02, speeds, *G2[1:])._model.factors.covariance(7.0).sum()
    )
    _, sigma, correlation = hull_white_to_g2(*form)
    assert (*sigma, correlation) == pytest.approx((*G2[1], G2[2]))


@pytest.mark.parametrize("call", [True, False])
def test_volatility_conversions_match_quantlib(call):
    kind, terms = ql.Option.Call if call else ql.Option.Put, (-0.002, 0.004, 3.0)
    price = option_price(0.25, *terms, "black", shift=0.02, call=call)
    assert price == pytest.approx(ql.blackFormula(kind, 0.004, -0.002, 0.25 * np.sqrt(3), 1.0, 0.02))
    assert implied_volatility(price, *terms, "normal", call=call) == pytest.approx(
        ql.bachelierBlackFormulaImpliedVol(kind, 0.004, -0.002, 3.0, price)
    )
    assert implied_volatility(price, *terms, "black", shift=0.02, call=call) == pytest.approx(0.25)


@pytest.mark.parametrize("rate", [0.001, 0.02])
def test_ratios_of_volatilities_give_the_speed_plus_the_level_of_rates(rate):
    model, vols = HullWhite(rate, 0.06, rate / 10), {}
    for tenor in (2, 5, 10, 20):
        annuity = sum(model.bond(5 + year) for year in range(1, tenor + 1))
        forward = (model.bond(5) - model.bond(5 + tenor)) / annuity
        vols[tenor] = implied_volatility(model.swaption(5, range(6, 6 + tenor)) / annuity, forward, forward, 5, "black")
    assert mean_reversion_from_ratios(rate, 5, vols) == pytest.approx(0.06 + rate, abs=5e-4)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: HullWhite(0.02, [0.5, 0.04], [0.01, 0.01]),
        lambda: HullWhite(0.02, [0.5, 0.04], 0.01, 0.3),
        lambda: HullWhite(0.02, [0.5, 0.04], [0.01, 0.01], 1.2),
        lambda: ONE.bond_option(5, 3, 0.9),
        lambda: option_price(0.2, -0.001, 0.01, 1, "black"),
        lambda: implied_volatility(0.001, 0.03, 0.01, 1, "normal"),
        lambda: g2_to_hull_white((0.1, 0.1), (0.01, 0.01), 0),
    ],
)
def test_mistakes_are_refused(mistake):
    with pytest.raises(InputError):
        mistake()
