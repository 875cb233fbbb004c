import json

import numpy as np
import pytest

from scengen.calibration.model_types.short_rate import Cir, Vasicek
from scengen.calibration.registry import read_parameters, refuse_options
from scengen.errors import InputError
from tests.builders import MODELS


@pytest.mark.parametrize("name", MODELS)
def test_stored_parameters_come_back_unchanged(name):
    given = {"measure": "risk-neutral", "scheme": "exact"} | MODELS[name]
    stored = json.loads(json.dumps(given, default=np.ndarray.tolist))
    assert read_parameters(stored).to_json() == stored


def test_options_are_refused_by_naming_the_models_that_price_them():
    refuse_options(["cap-1"], "m", Vasicek(type="vasicek"))
    with pytest.raises(InputError, match="cap-1; use hull-white, ho-lee or vasicek"):
        refuse_options(["cap-1"], "m", Cir(type="cir"))
