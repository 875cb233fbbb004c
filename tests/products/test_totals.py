import numpy as np
import pytest

from scengen.products.totals import weighted_totals


@pytest.mark.parametrize("flows", [0, 1, 500])
@pytest.mark.parametrize("columns", [(), (1,), (5,)], ids=str)
def test_each_owner_gets_the_sum_of_its_flows_wherever_they_lie(flows, columns):
    rng = np.random.default_rng(flows)
    owner, item = rng.integers(0, [[3], [40]], (2, flows))
    amounts, table, expected = rng.normal(size=flows), rng.normal(size=(40, *columns)), np.zeros((4, *columns))
    np.add.at(expected, owner, (table[item].T * amounts).T)
    np.testing.assert_allclose(weighted_totals(owner, 4, amounts, item, table), expected, atol=1e-12, strict=True)
