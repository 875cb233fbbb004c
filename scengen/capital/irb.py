"""Capital under the internal ratings-based approach."""

import numpy as np

from scengen.arrays import Floats
from scengen.market.black import normal_cdf

LOWEST_PD = 0.0005  # Basel's floor for banks and corporates, CRE32.4


def irb_capital(ead: Floats, default_probability: Floats, lgd: Floats, maturity: Floats) -> Floats:
    """K·EAD for corporate, sovereign and bank exposures (CRE31.5). Risk-weighted assets are 12.5 times this.

    K = LGD·(N((N⁻¹(PD) + √R·N⁻¹(0.999))/√(1 − R)) − PD)·(1 + (M − 2.5)b)/(1 − 1.5b), b = (0.11852 − 0.05478 ln PD)².
    It is NaN for a PD of 1, which another rule covers.
    """
    from scipy.special import ndtri

    pd = np.where(default_probability < 1, np.maximum(default_probability, LOWEST_PD), np.nan)
    correlation = 0.24 - 0.12 * np.expm1(-50 * pd) / np.expm1(-50)
    stressed = normal_cdf((ndtri(pd) + np.sqrt(correlation) * ndtri(0.999)) / np.sqrt(1 - correlation))
    slope = (0.11852 - 0.05478 * np.log(pd)) ** 2
    return np.asarray(ead * lgd * (stressed - pd) * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope))
