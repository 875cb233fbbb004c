from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from scengen.calibration.fitting import calibrate
from scengen.calibration.registry import ModelSpec
from scengen.calibration.swaptions import Targets
from scengen.calibration.tables import fit_table
from scengen.config.loading import load_config
from scengen.errors import InputError
from scengen.examples.starter import write_starter
from scengen.inputs.loader import load_project
from scengen.market.snapshot import build_snapshot
from scengen.market.surface import Surface, years
from scengen.pipeline.sources import Sources
from tests.builders import MARKET, gaussian, model

BASKET = ["1Yx9Y", "2Yx8Y", "5Yx5Y", "7Yx3Y"]
POINTS = [(f"{e}Y", f"{n}Y") for e in (1, 2, 5, 7, 10) for n in (1, 3, 5, 8, 9, 20)]
QUOTED = replace(MARKET, swaption_index="EUR-EURIBOR-6M")
UNTIL = (QUOTED.swaptions([tuple(point.split("x")) for point in BASKET]).expiry_days - MARKET.as_of).tolist()
STEPS = np.array([[1.0], [1.3], [0.8], [1.1]])


def market_of(parameters, noise=0.0):
    vols = Targets.of(QUOTED, POINTS, [0.0] * len(POINTS)).model_vols(model(parameters).factors)
    vols = vols + noise * np.random.default_rng(3).standard_normal(len(vols))
    return replace(QUOTED, surface=Surface(POINTS, vols.tolist()))


def fit(market, basket=BASKET, **keys):
    spec = {"type": "hull-white", "calibration": {"basket": basket}} | keys
    found = calibrate(TypeAdapter(ModelSpec).validate_python(spec), market, None, None)
    return found, fit_table(found, market)


def rms(table):
    return np.sqrt((table["error_bp"] ** 2).mean())


@pytest.fixture(scope="module")
def eur_2018(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter")
    write_starter(folder)
    project = load_project(load_config(folder / "scengen.yaml", ()), folder)
    return build_snapshot(next(iter(project.months.values())), Sources(project).rules).reporting


@pytest.mark.parametrize("level", [0.002, 0.02])
@pytest.mark.parametrize(
    ("speeds", "shape", "correlation"), [([0.07], [1], None), ([-0.005], [1], None), ([0.35, 0.03], [1, 0.7], -0.7)]
)
def test_known_parameters_are_recovered(speeds, shape, correlation, level):
    truth = gaussian(speeds, level * STEPS * shape, correlation, UNTIL)
    found, table = fit(market_of(truth), factors=len(speeds))
    for name in ("mean_reversion", "correlation", "sigma"):
        np.testing.assert_allclose(getattr(found.parameters, name), truth[name], rtol=1e-4, err_msg=name)
    assert rms(table) < 1e-4
    assert not found.notices


@pytest.mark.parametrize(("speeds", "shape", "correlation"), [([0.07], [1], None), ([0.35, 0.03], [1, 0.7], -0.7)])
def test_noisy_quotes_leave_an_error_of_the_noises_size(speeds, shape, correlation):
    found, table = fit(market_of(gaussian(speeds, 0.01 * STEPS * shape, correlation, UNTIL), 5e-5), factors=len(speeds))
    assert table["error_bp"][table["in_basket"]].abs().max() < 1e-6
    # A basket quote's own noise is passed on to its neighbours, which doubles the variance.
    assert 0.2 < rms(table) < 2 * 0.5 * np.sqrt(2)
    assert found.parameters.mean_reversion[-1] == pytest.approx(speeds[-1], abs=0.005)


def test_three_factors_with_given_speeds_and_ho_lee_reprice_the_basket(eur_2018):
    matrix = [[1, -0.5, 0.1], [-0.5, 1, -0.3], [0.1, -0.3, 1]]
    for keys in ({"mean_reversion": [1.0, 0.2, 0.01], "correlation": matrix}, {"type": "ho-lee"}):
        _, table = fit(eur_2018, **keys)
        assert table["in_basket"].sum() == len(BASKET)
        assert table["error_bp"][table["in_basket"]].abs().max() < 1e-6


def test_a_given_sigma_is_held_while_the_speed_is_fitted():
    found, table = fit(market_of(gaussian([0.12], [[0.009]])), basket=None, sigma=0.009)
    assert found.parameters.sigma == ((0.009,),)
    assert found.parameters.mean_reversion == pytest.approx([0.12], rel=1e-6)
    assert not table["in_basket"].any()


@pytest.mark.parametrize(("factors", "most_bp"), [(1, 5.8), (2, 3.4)])
def test_the_default_fit_to_the_real_market_is_close_and_repeatable(eur_2018, factors, most_bp):
    found, table = fit(eur_2018, basket=None, factors=factors)
    points = list(zip(table["expiry"], table["tenor"], strict=True))
    quoted = table[np.array([point in eur_2018.surface.points for point in points]) & (years(points)[:, 0] >= 1)]
    assert len(quoted) == 143
    assert rms(quoted) <= most_bp
    assert fit(eur_2018, basket=None, factors=factors)[0].parameters == found.parameters


def test_a_quote_that_needs_negative_variance_is_floored_named_and_shown():
    market = market_of(gaussian([0.05], [[0.01]]))
    market.surface.vols[POINTS.index(("7Y", "3Y"))] *= 0.5
    found, table = fit(market, mean_reversion=0.05)
    (notice,) = found.notices
    assert "7Yx3Y needs a negative variance" in notice.message
    missed = table[table["in_basket"] & (table["error_bp"].abs() > 0.01)]
    assert missed[["expiry", "tenor"]].to_numpy().tolist() == [["7Y", "3Y"]]
    assert f"{missed['error_bp'].iloc[0]:+.2f} bp" in notice.message


def test_a_speed_on_its_bound_says_so():
    found, _ = fit(market_of(gaussian([0.9], [[0.02]])))
    assert [notice.topic for notice in found.notices] == ["on-bound"]
    assert found.parameters.mean_reversion == pytest.approx([0.6])


def test_a_basket_point_is_interpolated_between_quotes_and_noticed_beyond_them():
    market = replace(QUOTED, surface=Surface([("1Y", "2Y"), ("1Y", "6Y"), ("3Y", "2Y"), ("3Y", "6Y")], [0.004] * 4))
    market.surface.vols[:] = [0.004, 0.006, 0.008, 0.010]
    found, table = fit(market, basket=["2Yx4Y", "5Yx6Y"], mean_reversion=0.03)
    assert table["market_vol_bp"][table["in_basket"]].tolist() == pytest.approx([70, 100])
    assert ["5Yx6Y" in notice.message and "2Yx4Y" not in notice.message for notice in found.notices] == [True]


def test_a_model_without_quotes_is_refused():
    with pytest.raises(InputError, match="no swaption quotes"):
        fit(QUOTED)


def test_a_speed_that_the_quotes_leave_loose_is_named_and_does_not_jump():
    points = [(f"{expiry}Y", f"{12 - expiry}Y") for expiry in (1, 2, 3, 4, 5, 7, 10)]
    for nudge in (0.0, 1e-5):
        vols = [0.008, 0.0079, 0.0078 + nudge, 0.0077, 0.0076, 0.0074, 0.0072]
        found, _ = fit(replace(QUOTED, surface=Surface(points, vols)), basket=None)
        assert found.parameters.mean_reversion == pytest.approx([0.03], abs=1e-4)
        assert ["Give mean_reversion" in notice.message for notice in found.notices] == [True]


def test_one_tenor_an_expiry_cannot_fix_a_speed_but_two_can():
    whole = market_of(gaussian([0.07], [[0.01]])).surface
    for tenors, topics in ((["5Y"], {"not-identified"}), (["1Y", "20Y"], set())):
        kept = [(point, vol) for point, vol in zip(whole.points, whole.vols, strict=True) if point[1] in tenors]
        found, _ = fit(replace(QUOTED, surface=Surface(*map(list, zip(*kept, strict=True)))))
        assert {notice.topic for notice in found.notices} & {"not-identified"} == topics
