"""A joint model of three currencies, for tests of the maths."""

from dataclasses import replace

import numpy as np

from scengen.models.joint import ExchangeRate, JointModel
from tests.builders import gaussian, model, sloped_curve

FX_TODAY = {"EUR": 1.0, "GBP": 1.13, "USD": 0.86}
DISCOUNT_CURVES = {"EUR": sloped_curve(), "GBP": sloped_curve(0.006), "USD": sloped_curve(0.018)}
# EUR, EUR:2, GBP, USD, GBPEUR, USDEUR
CORRELATION = np.array(
    [
        [1.0, -0.6, -0.1, 0.0, 0.1, -0.2],
        [-0.6, 1.0, 0.5, 0.4, -0.2, 0.3],
        [-0.1, 0.5, 1.0, 0.5, 0.4, 0.1],
        [0.0, 0.4, 0.5, 1.0, -0.1, -0.4],
        [0.1, -0.2, 0.4, -0.1, 1.0, 0.4],
        [-0.2, 0.3, 0.1, -0.4, 0.4, 1.0],
    ]
)


def three_currencies(measure="risk-neutral", scale=1.0, curves=DISCOUNT_CURVES, fx_today=FX_TODAY):
    """Two euro factors and one for each other currency. `scale` multiplies every volatility."""
    parameters = {
        "EUR": gaussian([0.5, 0.04], scale * np.array([[0.012, 0.009]]), -0.6, price_of_risk=[-0.2, 0.1]),
        "GBP": gaussian([0.0], scale * np.array([[0.008]]), price_of_risk=[0.3]),
        "USD": gaussian(
            [0.06], scale * np.array([[0.014], [0.008], [0.011]]), until=[400, 1500, 3000], price_of_risk=[-0.25]
        ),
    }
    rates = {name: replace(model(values, measure=measure), curve=curves[name]) for name, values in parameters.items()}
    exchange_rates = {
        "GBP": ExchangeRate(fx_today["GBP"], np.empty(0), scale * np.array([0.11])),
        "USD": ExchangeRate(fx_today["USD"], np.array([2.0, 6.0]), scale * np.array([0.13, 0.09, 0.12])),
    }
    return JointModel(rates, exchange_rates, CORRELATION)
