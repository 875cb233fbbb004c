import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from scengen.simulation.draws import Draws
from scengen.simulation.statistics import exposure_sums, upper_quantile


@pytest.mark.parametrize("paths", [2, 3, 100, 1024, 2500])
@pytest.mark.parametrize("level", [0.51, 0.975, 0.9999])
def test_the_upper_quantile_is_numpys(paths, level):
    values = np.random.default_rng(0).standard_normal((9, paths)) + np.linspace(-4, 1, 9)[:, None]
    found = upper_quantile(values, level)
    assert_allclose(found.value, np.quantile(values, level, axis=1), atol=1e-12)
    assert_allclose(found.pfe, np.quantile(np.maximum(values, 0), level, axis=1), atol=1e-12)


def test_a_pfe_that_is_certain_has_no_error():
    values = np.vstack([np.full(2048, 5.0), np.random.default_rng(0).standard_normal(2048) - 10])
    assert_allclose(upper_quantile(values, 0.975).pfe_se, 0)


@pytest.mark.parametrize("method", ["sobol", "pseudo-random"])
def test_pfe_lies_within_two_errors_of_the_truth_nineteen_times_in_twenty(method):
    """A lognormal walk on each of 8 dates. The dates of one seed are not counted as independent trials."""
    seeds, dates = 300, np.arange(1, 9)
    truth = np.exp(0.2 * np.sqrt(dates) * norm.ppf(0.975))
    covered = []
    for seed in range(seeds):
        walk = Draws(seed, method, 0, 2048).step_normals(len(dates), 1)[:, 0].cumsum(axis=0)
        found = upper_quantile(np.exp(0.2 * walk), 0.975)
        covered.append(np.abs(found.pfe - truth) < 2 * found.pfe_se)
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / seeds))


@pytest.mark.parametrize("paths", [100, 2500])
@pytest.mark.parametrize("centre", [-3.3e7, 3.3e7])
def test_sums_in_single_precision_leave_no_exposure_where_no_path_has_any(paths, centre):
    """An option's whole value lies in the spread, which can thus outweigh the centre on every path."""
    chance, means = np.random.default_rng(0), np.array([-1e7, -3e6, 0, 1e7])
    spread = (means[:, None] - centre + 1e6 * chance.standard_normal((4, paths))).astype(np.float32)
    deflator, values = chance.uniform(0.5, 1, paths), spread.astype(float) + centre
    sums = exposure_sums(np.full(4, centre), spread, deflator)
    assert not sums.exposure[0].any()
    assert not sums.discounted_exposure[0].any()
    assert (sums.exposure[3] == sums.value[3]).all()
    assert (sums.discounted_exposure[3] == sums.discounted_value[3]).all()
    assert_allclose(sums.exposure.sum(axis=1), values.clip(0).sum(axis=1), rtol=1e-4)
    assert_allclose(sums.discounted_exposure.sum(axis=1), values.clip(0) @ deflator, rtol=1e-4)
