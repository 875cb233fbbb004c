"""One suite over every model, measure and scheme."""

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

from scengen.errors import InputError
from scengen.models.protocol import log_bonds, zero_rates
from scengen.simulation.draws import Draws
from scengen.simulation.statistics import block_sums, mean_and_error
from tests.builders import (
    ARBITRAGE_FREE,
    GAUSSIAN,
    MARKET,
    MODELS,
    gaussian,
    model,
    ql_curve,
    simulated,
    states_and_growths,
)

DAYS = [0, 30, 365, 1826, 3652]
TENORS = np.array([0.5, 5, 20])
PATHS = 16384


def assert_mean(samples, expected, bias=0.0):
    mean, error = mean_and_error(block_sums(np.atleast_2d(samples)), samples.shape[-1])
    assert (np.abs(mean - expected) <= 4.5 * error + bias + 1e-13).all(), (mean, expected, error)


def bonds_today(chosen, maturities):
    return np.exp(log_bonds(chosen, 0.0, maturities, chosen.initial_state[:, None]))[:, 0]


@pytest.mark.parametrize("name", [name for name in MODELS if "own-curve" not in name])
def test_today_is_the_market(name):
    np.testing.assert_allclose(
        bonds_today(model(name), TENORS), np.exp(MARKET.discount.log_discount(TENORS)), rtol=1e-13
    )


@pytest.mark.parametrize("measure", ["risk-neutral", "terminal-forward", "spot-libor"])
@pytest.mark.parametrize("name", ARBITRAGE_FREE)
def test_discounted_bonds_are_martingales(name, measure):
    paths = simulated(name, DAYS, PATHS, measure=measure)
    for date, day in enumerate(DAYS):
        now, maturities = paths.source(date), day / 365 + TENORS
        deflated = np.exp(log_bonds(paths.model.reporting, day / 365, maturities, now.state[0])) / now.numeraire[0]
        assert_mean(deflated, bonds_today(paths.model.reporting, maturities))


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("one-factor", "risk-neutral"),
        ("two-factor", "terminal-forward"),
        ("cir", "spot-libor"),
        ("real-world", "real-world"),
    ],
)
def test_euler_has_the_exact_schemes_moments_on_a_coarse_grid(name, measure):
    exact, euler = (
        simulated(name, DAYS[:4], PATHS, seed, measure=measure, scheme=scheme)
        for seed, scheme in enumerate(("exact", "euler"))
    )
    first, second = (
        zero_rates(paths.model.reporting, DAYS[3] / 365, TENORS, paths.source(3).state[0]) for paths in (exact, euler)
    )
    assert_mean(first - second, 0.0)
    # The scheme's own error in a variance is a·h/2, and its steps keep that under a quarter of a percent.
    centre = first.mean(axis=1, keepdims=True)
    assert_mean((first - centre) ** 2 - (second - centre) ** 2, 0.0, bias=0.0025 * first.var(axis=1))


@pytest.mark.parametrize("name", MODELS)
def test_a_bridged_day_has_the_law_of_a_simulated_one(name):
    day, samples = 1000, []
    for seed, days in enumerate(([0, 365, 1826], [0, 365, day, 1826])):
        paths = simulated(name, days, 8192, seed, **({"correlation_decay": False} if "dev-mr" in name else {}))
        values = states_and_growths(paths, np.array([365, day - 14, day]))
        rates = [zero_rates(paths.model.reporting, 0.0, TENORS, state) for state in values[:, :-1]]
        samples.append(np.vstack([rates[2], rates[2] - rates[1], values[2, -1] - values[0, -1]]))
    bridged, direct = samples
    centre = direct.mean(axis=1, keepdims=True)
    assert_mean(bridged - direct, 0.0)
    assert_mean((bridged - centre) ** 2 - (direct - centre) ** 2, 0.0)


@pytest.mark.parametrize("name", MODELS)
def test_more_paths_and_fewer_dates_leave_the_first_ones_unchanged(name):
    few, many = simulated(name, DAYS[:4], 300), simulated(name, DAYS[:4], 1024)
    early = model(name).simulate(np.array(DAYS[:4]), Draws(1, "sobol", 0, 300), 3)
    np.testing.assert_allclose(early.numeraire[2], many.source(2).numeraire[0, :300], rtol=1e-12)
    anchors = np.array([100, 351, 1826])
    np.testing.assert_allclose(
        states_and_growths(few, anchors), states_and_growths(many, anchors)[..., :300], atol=1e-12
    )


@pytest.mark.parametrize("name", GAUSSIAN)
def test_gaussian_moments_match_adaptive_quadrature(name):
    factors, end = model(name).factors, 30.0

    def integrand(u):
        response = np.vstack([np.diag(np.exp(-factors.speeds * (end - u))), factors.loadings(end - u)]) * factors.sigma(
            u
        )
        return response @ factors.correlation @ response.T

    expected = integrate.quad_vec(integrand, 0, end, points=factors.breaks, epsabs=1e-16, epsrel=1e-13)[0]
    np.testing.assert_allclose(factors.joint_covariance(0.0, np.array([end]))[0], expected, rtol=1e-10, atol=1e-16)
    np.testing.assert_allclose(factors.covariance(end), expected[:-1, :-1], rtol=1e-10, atol=1e-16)


def test_no_volatility_follows_todays_forwards():
    paths = simulated(gaussian([0.1, 0.0], [[0.0, 0.0]], 1.0), DAYS)
    assert not states_and_growths(paths, np.array([100, 351])).any()
    np.testing.assert_allclose(paths.source(4).numeraire, np.exp(-MARKET.discount.log_discount(3652 / 365)))


def test_the_price_of_risk_moves_the_mean_by_sigma_lambda_b():
    drifting, neutral = (simulated("real-world", DAYS, measure=measure) for measure in ("real-world", "risk-neutral"))
    speeds, time = np.array([0.3, 0.03]), DAYS[3] / 365
    expected = 0.01 * np.array([-0.2, 0.1]) * (1 - np.exp(-speeds * time)) / speeds
    np.testing.assert_allclose((drifting.source(3).state - neutral.source(3).state)[0].T, np.tile(expected, (256, 1)))


def test_bonds_match_quantlib():
    def bond(chosen, state):
        return np.exp(log_bonds(chosen, 3.5, np.array([12.0]), np.array([[state]])))[0, 0]

    assert bond(model("cir-own-curve"), 0.05) == pytest.approx(
        ql.CoxIngersollRoss(0.02, 0.035, 0.3, 0.08).discountBond(3.5, 12, 0.05), rel=1e-12
    )
    theirs = ql.Vasicek(0.02, 0.3, 0.035, 0.01)
    assert bonds_today(model("vasicek-own-curve"), TENORS) == pytest.approx(
        [theirs.discountBond(0, t, 0.02) for t in TENORS], rel=1e-12
    )
    curve = ql_curve(MARKET.discount)
    rate = 0.01 + curve.forwardRate(3.5, 3.5, ql.Continuous).rate()
    assert bond(model(gaussian([0.03], [[0.007]])), 0.01) == pytest.approx(
        ql.HullWhite(curve, 0.03, 0.007).discountBond(3.5, 12, rate), rel=1e-9
    )


@pytest.mark.parametrize("name", ["cir", "cir-touching-zero"])
def test_cir_follows_the_non_central_chi_square_law(name):
    sigma, decay = MODELS[name]["sigma"], np.exp(-0.3 * DAYS[3] / 365)
    scale = sigma**2 * (1 - decay) / (4 * 0.3)
    law = stats.ncx2(4 * 0.3 * 0.035 / sigma**2, 0.02 * decay / scale, scale=scale)
    assert stats.kstest(simulated(name, DAYS[:4], PATHS).source(3).state[0, 0], law.cdf).pvalue > 1e-3


def test_dev_mr_keeps_its_correlation_unless_the_decay_is_asked_for():
    days, found = list(range(0, 365 * 30 + 1, 365)), {}
    for name in ("dev-mr", "dev-mr-decaying"):
        found[name] = np.corrcoef(np.log(simulated(name, days, 8192).source(30).state[0] + 0.02))[0, 8]
    overlap = [(1 - np.exp(-30 * speed)) / speed for speed in (0.19, 0.1, 0.28)]
    assert found["dev-mr"] == pytest.approx(
        0.9**8 * overlap[0] / np.sqrt(overlap[1] * overlap[2]), abs=4 / np.sqrt(8192)
    )
    assert found["dev-mr-decaying"] < found["dev-mr"] / 2


def test_dev_mr_names_the_shift_it_needs():
    with pytest.raises(InputError, match=r"set `shift` above -0\.0058"):
        model("dev-mr", shift=-0.01)
