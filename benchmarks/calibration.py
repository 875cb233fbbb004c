"""The fits to the real 2018 market, beside QuantLib's G2."""

import numpy as np
import QuantLib as ql

from benchmarks.harness import Bench, figure, quickest
from scengen.calibration.fitting import calibrate
from scengen.calibration.model_types.hull_white import HullWhite
from scengen.calibration.tables import fit_table
from scengen.config.loading import load_config
from scengen.examples.starter import write_starter
from scengen.inputs.loader import load_project
from scengen.market.dates import to_date
from scengen.market.snapshot import Market, build_snapshot
from scengen.market.surface import Point, years
from scengen.pipeline.sources import Sources


def run(bench: Bench) -> None:
    folder = bench.folder / "starter"
    write_starter(folder)
    project = load_project(load_config(folder / "scengen.yaml", ()), folder)
    market = build_snapshot(next(iter(project.months.values())), Sources(project).rules).reporting
    quotes = {
        p: vol for p, vol in zip(market.surface.points, market.surface.vols, strict=True) if years([p])[0, 0] >= 1
    }

    for factors, most in ((1, 5.8), (2, 3.4)):
        spec = HullWhite(type="hull-white", factors=factors)
        found = calibrate(spec, market, None, None)
        errors = fit_table(found, market).set_index(["expiry", "tenor"])["error_bp"][list(quotes)]
        figure(f"{factors} factor(s): RMS error over {len(quotes)} quotes, bp", np.sqrt((errors**2).mean()), most=most)
    search = quickest(lambda: calibrate(spec, market, None, None), 3)
    refit = quickest(lambda: calibrate(spec, market, None, found.speeds))
    helpers = []
    theirs = quickest(lambda: helpers.append(_quantlib_g2(market, quotes)), 3)
    vols = [helper.impliedVolatility(helper.modelValue(), 1e-10, 500, 1e-6, 0.1) for helper in helpers[-1]]
    figure("QuantLib G2: RMS error, bp", 1e4 * np.sqrt(np.mean(np.subtract(vols, list(quotes.values())) ** 2)))
    figure("QuantLib G2, seconds", theirs)
    figure("the whole two-factor search over that", search / theirs, most=2)
    figure("a monthly refit of the steps over that", refit / theirs, most=0.05)

    surface = HullWhite(type="hull-white", factors=3, calibration={"method": "surface"})
    errors = fit_table(calibrate(surface, market, None, None), market).set_index(["expiry", "tenor"])["error_bp"]
    figure(f"3 factors, surface: RMS error over {len(quotes)} quotes, bp", np.sqrt((errors[list(quotes)] ** 2).mean()))
    figure(f"3 factors, surface: over all {len(errors)} quotes, bp", np.sqrt((errors**2).mean()), most=2.2)
    figure("its time over QuantLib's", quickest(lambda: calibrate(surface, market, None, None)) / theirs, most=1)


def _quantlib_g2(market: Market, quotes: dict[Point, float]) -> list[ql.SwaptionHelper]:
    """From its default start, with the settings of QuantLib's own Bermudan swaption example."""
    today = ql.Date.from_date(to_date(market.as_of))
    ql.Settings.instance().evaluationDate = today
    dates = [today + round(365 * time) for time in market.discount.times if time > 0]
    factors = np.exp(market.discount.log_discount([(day - today) / 365 for day in dates])).tolist()
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve([today, *dates], [1.0, *factors], ql.Actual365Fixed()))
    curve.enableExtrapolation()
    model, helpers = ql.G2(curve), []
    engine = ql.G2SwaptionEngine(model, 6.0, 16)
    legs = ql.Euribor6M(curve), ql.Period("1Y"), ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual360(), curve
    for (expiry, tenor), vol in quotes.items():
        quote = ql.Period(expiry), ql.Period(tenor), ql.QuoteHandle(ql.SimpleQuote(vol))
        error = ql.BlackCalibrationHelper.RelativePriceError
        helpers.append(ql.SwaptionHelper(*quote, *legs, error, ql.nullDouble(), 1.0, ql.Normal))
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 100, 1e-8, 1e-8, 1e-8))
    return helpers
