import numpy as np
import pytest
from scipy.stats import norm

from scengen.capital.irb import irb_capital


@pytest.mark.parametrize(("pd", "weight"), [(0.05, 19.65), (0.1, 29.65), (1, 92.32), (5, 149.86), (20, 238.23)])
def test_capital_gives_the_basel_committees_illustrative_risk_weights(pd, weight):
    """Basel II (June 2006), Annex 5: corporate exposures, LGD 45%, maturity 2.5 years; both figures in percent."""
    capital = irb_capital(*(np.array([value]) for value in (100, pd / 100, 0.45, 2.5)))
    assert 12.5 * capital == pytest.approx(weight, abs=0.01)


def test_a_financial_firms_correlation_is_a_quarter_higher():
    pd, share = 0.01, (1 - np.exp(-0.5)) / (1 - np.exp(-50))
    correlation = 1.25 * (0.12 * share + 0.24 * (1 - share))
    in_a_downturn = norm.cdf((norm.ppf(pd) + np.sqrt(correlation) * norm.ppf(0.999)) / np.sqrt(1 - correlation))
    one_year = irb_capital(*(np.array([value]) for value in (100, pd, 0.45, 1.0)), financial=True)
    assert one_year == pytest.approx(100 * 0.45 * (in_a_downturn - pd))
