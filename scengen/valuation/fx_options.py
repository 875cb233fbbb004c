"""European FX options. Under the joint model a pair's forward is lognormal, so Black's formula holds on every path.

An option is worth A·N(d₊) − B·N(d₋), with A and B the values of what it buys and sells, d± = ln(A/B)/s ± s/2, and s²
the forward's variance until expiry. In the pair's first currency that is a sum of `Digitals` in few dimensions: both
currencies' factors, and ln of the pair's rate. So one row's options on a pair are netted before they meet the paths.
"""

from dataclasses import replace

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.market.black import TINY_DEVIATION
from scengen.market.dates import YEAR
from scengen.models.correlation import lower_root
from scengen.models.joint import JointModel
from scengen.products.cashflows import FxOptions
from scengen.simulation.paths import Simulation
from scengen.valuation.digitals import Digitals

_TYPICAL_EXPIRIES = np.array([0.25, 1.0, 3.0])  # years


class PairOptions:
    """The options between two currencies, either way round."""

    def __init__(self, options: FxOptions, model: JointModel, first: str, second: str) -> None:
        self.options, self._model, self._pair = options, model, (first, second)
        self._buys_second = options.buy_currency == model.currencies.index(second)
        # The pair's state is [first's factors, second's factors, ln(X_second/X_first)] = projection @ the joint state.
        identity = np.eye(len(model.initial_state))
        self._log_fx_first, log_fx_second = (
            np.zeros(len(identity)) if (row := model.log_fx(currency)) is None else identity[row]
            for currency in self._pair
        )
        factors = [identity[model.factors(currency)] for currency in self._pair]
        self._projection = np.vstack([*factors, log_fx_second - self._log_fx_first])

    @classmethod
    def by_pair(cls, options: FxOptions, model: JointModel) -> list["PairOptions"]:
        pairs = np.sort(np.column_stack([options.buy_currency, options.sell_currency]), axis=1)
        return [
            cls(options[(pairs == pair).all(axis=1)], model, *(model.currencies[position] for position in pair))
            for pair in np.unique(pairs, axis=0)
        ]

    def prices(self) -> Floats:
        """Today's value of each option, in the reporting currency."""
        state, count = self._model.initial_state, len(self.options)
        in_first = self._digitals(0, np.arange(count)).evaluate((self._projection @ state)[:, None], count)
        return np.asarray(in_first[:, 0] * np.exp(self._log_fx_first @ state))

    def add_values(self, simulation: Simulation, day: int, row_of_trade: Ints, values: Floats) -> None:
        """Add the options that have not expired to values[row, path]. `row_of_trade` is −1 for one to leave out."""
        digitals = self._digitals(day, row_of_trade[self.options.trade])
        if not len(digitals):
            return
        rows, position = np.unique(digitals.row, return_inverse=True)
        for tile in simulation.draws.tiles():
            [joint_state] = simulation.states_at(np.array([day]), tile)
            state = self._projection @ joint_state
            in_first = replace(digitals, row=position).on_paths(state, self._grid_axes(state), len(rows))
            values[rows, tile.span] += in_first * np.exp(self._log_fx_first @ joint_state)

    def _bonds(self, time: float, maturity: Floats) -> list[tuple[Floats, Floats]]:
        """For each currency, c[bond] and b[bond, state] of its unit bond's value exp(c − b·state) in the first."""
        first, second = (self._model.rates[currency] for currency in self._pair)
        of_first, of_second = first.loadings(maturity - time), second.loadings(maturity - time)
        ones = np.ones((len(maturity), 1))
        return [
            (first.log_intercept(time, maturity), np.hstack([of_first, 0 * of_second, 0 * ones])),
            (second.log_intercept(time, maturity), np.hstack([0 * of_first, of_second, -ones])),
        ]

    def _digitals(self, day: int, row_of_option: Ints) -> Digitals:
        alive = (self.options.expiry > day) & (row_of_option >= 0)
        options, row, buys_second, time = (
            self.options[alive],
            row_of_option[alive],
            self._buys_second[alive],
            day / YEAR,
        )
        variance = self._model.fx_forward_variance(*self._pair, time, options.expiry / YEAR)
        deviation = np.maximum(np.sqrt(np.maximum(variance, 0)), TINY_DEVIATION)
        (first_scale, first_loading), (second_scale, second_loading) = self._bonds(time, options.expiry / YEAR)
        buy_scale, sell_scale = np.where(buys_second, [second_scale, first_scale], [first_scale, second_scale])
        loadings = np.array([first_loading, second_loading])
        buy_loading, sell_loading = np.where(buys_second[:, None], loadings[::-1], loadings)

        log_moneyness = np.log(options.buy_amount / options.sell_amount) + buy_scale - sell_scale
        upper, slope = log_moneyness / deviation + deviation / 2, (sell_loading - buy_loading) / deviation[:, None]
        option, long = np.arange(len(options)), options.position
        bought = Digitals(option, row, long * options.buy_amount, buy_scale, buy_loading, upper, slope)
        sold = Digitals(option, row, -long * options.sell_amount, sell_scale, sell_loading, upper - deviation, slope)
        return Digitals.side_by_side(bought, sold)

    def _grid_axes(self, state: Floats) -> Floats:
        """Independent directions of the paths' states, in the order in which they move typical forwards."""
        root = lower_root(np.cov(state - state[:, :1], bias=True))
        (_, first_loading), (_, second_loading) = self._bonds(0.0, _TYPICAL_EXPIRIES)
        _, _, rotation = np.linalg.svd((first_loading - second_loading) @ root)
        return np.asarray(root @ rotation.T)
