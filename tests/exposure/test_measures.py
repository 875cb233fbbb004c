import numpy as np
import pytest

from scengen.exposure import measures
from scengen.exposure.revaluation import eepe_of_sets, revalue
from tests.builders import resolved_book, simulated
from tests.projects import swap

DAYS, EE = np.array([0, 100, 200, 400, 800]), np.array([[10.0, 8, 14, 12, 20]])  # a "year" of 400 days


def test_worked_example_of_eepe_and_maturity():
    year = np.array([400])
    assert measures.time_average(EE, DAYS, year) == pytest.approx(11.5)
    assert measures.time_average(measures.effective_ee(EE), DAYS, year) == pytest.approx(13)
    assert measures.effective_maturity(EE, DAYS, 400, np.array([800]), np.ones(5)) == pytest.approx(33 / 13)


def test_a_horizon_inside_a_step_takes_its_share_and_maturity_keeps_within_one_and_five():
    assert measures.time_average(EE, DAYS, np.array([150])) == pytest.approx((8 * 100 + 14 * 50) / 150)
    profiles = np.array([[0, 0, 0, 0, 9.0], [1, 1, 1, 1, 900], [5, 5, 5, 0, 0], [0, 0, 0, 0, 0]])
    assert list(measures.effective_maturity(profiles, DAYS, 400, np.array([800, 800, 300, 800]), np.ones(5))) == [
        5,
        5,
        1,
        1,
    ]


def test_cva_of_a_constant_exposure_is_its_expected_loss():
    found = measures.cva(np.full((1, 5), 100.0), DAYS, np.array([0.02]), np.array([0.4]))
    assert found == pytest.approx(60 * (1 - np.exp(-0.02 * 800 / 365)))


def test_the_standard_error_of_ead_is_its_spread_over_seeds():
    days, held, eads, errors = [0, 30, 90, 180, 365], resolved_book([swap("T", fixed_rate=0.023)])[1], [], []
    for seed in range(60):
        simulation = simulated("one-factor", days, paths=2048, seed=seed)
        eads.append(eepe_of_sets(held, simulation, 10)[0])
        errors.append(revalue(held, simulation, range(5), 0.975, False, 10).figures["eepe_se"][0])
    # A standard deviation from n draws errs by 1/√(2n) of itself.
    assert np.std(eads, ddof=1) / np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=4 / np.sqrt(120))
