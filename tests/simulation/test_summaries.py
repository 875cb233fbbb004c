import numpy as np
import pytest
from scipy.stats import norm

from scengen.models.joint import JointModel
from scengen.simulation.draws import Draws
from scengen.simulation.summaries import martingale_notices, summarise_paths
from tests.builders import AS_OF, gaussian, model
from tests.models.joint_models import three_currencies

DAYS = np.array([0, 365, 1826])


def tables_of(joint, paths):
    simulated = joint.simulate(DAYS, Draws(1, "sobol", 0, paths), len(DAYS))
    return summarise_paths(joint, map(simulated.on, range(len(DAYS))), AS_OF, DAYS, ["1Y", "5Y"], 0.975)


@pytest.mark.parametrize("paths", [1024, 4096])
@pytest.mark.parametrize(("sigma", "topics"), [(0.3, ["martingale-miss"]), (0.015, []), (0.0, [])])
def test_a_failed_martingale_test_gets_a_notice(sigma, topics, paths):
    martingale = tables_of(JointModel({"EUR": model(gaussian([0.1], [[sigma]]))}), paths)["martingale"]
    assert [notice.topic for notice in martingale_notices(martingale, paths)] == topics


def test_foreign_bonds_are_repriced_in_their_own_currency():
    joint = three_currencies()
    table = tables_of(joint, 8192)["martingale"]
    usd = table.query("currency == 'USD' and tenor == '5Y'")
    np.testing.assert_allclose(usd["market"], np.exp(joint.rates["USD"].curve.log_discount(DAYS / 365 + 5)))
    assert ((table["simulated"] - table["market"]).abs() <= 4.5 * table["simulated_se"] + 1e-12).all()
    assert not martingale_notices(table, 8192)


def test_an_exchange_rate_is_lognormal_around_its_forward_under_the_forward_measure():
    joint, paths = three_currencies("terminal-forward"), 8192
    last = tables_of(joint, paths)["fx_rates"].query("currency == 'GBP'").iloc[-1]
    deviation, point = np.sqrt(joint.fx_forward_variance("GBP", "EUR", 0.0, last["time"])), norm.ppf(0.975)
    assert last["mean"] == pytest.approx(last["forward"], abs=4.5 * last["mean_se"])
    quantile_error = deviation * np.sqrt(0.975 * 0.025 / paths) / norm.pdf(point)
    found = np.log(last[["low", "high"]].to_numpy(float) / last["forward"]) + deviation**2 / 2
    assert found == pytest.approx([-point * deviation, point * deviation], abs=4.5 * quantile_error)
