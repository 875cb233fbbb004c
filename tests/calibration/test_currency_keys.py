"""The keys `currencies` and `fx_sigma` of a model."""

import pytest
import yaml

from scengen.calibration.registry import refuse_currencies
from scengen.config.loading import load_config
from scengen.config.schema import Config
from scengen.errors import InputError

TWO_FACTORS = {"type": "hull-white", "mean_reversion": [0.3, 0.03], "sigma": [0.01, 0.008], "correlation": -0.7}


@pytest.fixture
def spec_of(tmp_path):
    def load(**keys):
        path = tmp_path / "scengen.yaml"
        path.write_text(yaml.safe_dump({"currency": "EUR", "history": "h.csv", "models": {"m": keys}}))
        return load_config(path).models["m"]

    return load


def test_a_currencys_keys_replace_the_shared_ones(spec_of):
    own = {"usd": {"mean_reversion": 0.05, "sigma": {"2Y": 0.01}}, "GBP": {"correlation": -0.2}}
    spec = spec_of(**TWO_FACTORS, currencies=own, fx_sigma={"USD": 0.1})
    assert spec.for_currency("EUR") == spec_of(**TWO_FACTORS)
    assert spec.for_currency("USD") == spec_of(type="hull-white", **own["usd"])
    assert spec.for_currency("GBP") == spec_of(**TWO_FACTORS | own["GBP"])


def test_the_keys_survive_the_stores_record(spec_of):
    own = {"USD": {"factors": 2, "calibration": {"basket": ["1Yx5Y"]}}}
    spec = spec_of(type="hull-white", calibration={"speeds": "every-date"}, currencies=own)
    stored = Config(currency="EUR", models={"m": spec}).model_dump(mode="json")
    usd = Config.model_validate(stored).models["m"].for_currency("USD")
    assert (usd.factor_count, usd.calibration.basket, usd.calibration.speeds) == (2, ("1Yx5Y",), "every-date")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"currencies": {"USD": {"sigma": [70, 70]}}}, "currencies.USD: sigma must lie between"),
        ({"currencies": {"USD": {"factors": 1}}}, "currencies.USD: mean_reversion has 2 value"),
        ({"currencies": {"USD": {"sigmas": 0.01}}}, "currencies.USD.sigmas: unknown key; did you mean sigma"),
        ({"currencies": {"USD": {"calibration": {"source": "history"}}}}, "USD would be real-world"),
        ({"fx_sigma": {"USD": 10}}, "USD must lie between 0 and 2, in decimals"),
        ({"fx_sigma": {"USD": "high"}}, "fx_sigma.USD"),
        ({"fx_sigma": {"USD": {"soon": 0.1}}}, "fx_sigma.USD"),
        ({"fx_sigma": {"EURUSD": 0.1}}, "'EURUSD' is not a currency"),
        ({"fx_sigma": {"USD": 0.1, "usd": 0.2}}, "given twice"),
    ],
)
def test_a_wrong_key_is_named(spec_of, keys, message):
    with pytest.raises(InputError, match=message):
        spec_of(**TWO_FACTORS, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"type": "cir"}, "one currency only.*use hull-white, ho-lee or vasicek"),
        ({"type": "dev-mr"}, "one currency only.*use hull-white"),
        ({"type": "dev-mr", "fx_sigma": {"USD": 0.1}}, "one currency only.*hull-white"),
        ({"type": "hull-white", "scheme": "euler"}, "use scheme: exact"),
        ({"type": "hull-white", "fx_sigma": {"EUR": 0.1}}, "the reporting currency"),
        ({"type": "hull-white", "currencies": {"UDS": {"sigma": 0.01}}}, "names UDS"),
    ],
)
def test_what_cannot_do_the_currencies_is_refused(spec_of, keys, message):
    with pytest.raises(InputError, match=message):
        refuse_currencies(["EUR", "USD"], "m", spec_of(**keys))
