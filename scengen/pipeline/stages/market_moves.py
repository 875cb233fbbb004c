"""How small moves of the market change each set's discounted series. Credit then turns those into sensitivities."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from scengen.engine.engine import Engine
from scengen.errors import Notice
from scengen.exposure.blocks import Budget, set_parts
from scengen.exposure.days.spans import usual_ends
from scengen.exposure.moves.series import SERIES, PeriodSums, sampled_sums, sums_and_changes
from scengen.labels import are_among, positions_among
from scengen.market.quotes import SnapshotQuotes
from scengen.market.snapshot import MarketRules, Snapshot
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import revaluation_seconds
from scengen.products.resolve import resolve
from scengen.results.book_files import read_columns, read_sets, sparse_columns
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.market_moves import (
    COLUMNS_FOR_EXERCISE,
    VolatilityMove,
    exercise_notices,
    price_moves,
    span_changes,
    volatility_moves,
)
from scengen.studies.scenarios import shocked_snapshot

_WALKS = 2  # as much as this costs, about
_SAMPLED_DAYS = 400  # of a set, about
_COPIES = 4  # the moves of prices need so many times the memory of a walk, about


@dataclass(frozen=True, kw_only=True)
class MarketMovesStage(Stage):
    """The moves of prices share one walk of the sampled days. Each volatility needs paths and a walk of its own."""

    kind = "market_moves"

    month: MonthView
    quotes: SnapshotQuotes
    rules: dict[str, MarketRules]

    def work(self, engine: Engine, draft: Draft) -> Output:
        sets, parameters = self.month.stored("book").table("sets"), self.month.parameters()
        days, draws = self.month.grid()
        of_prices, of_volatility = list(price_moves(tuple(parameters.rates))), list(volatility_moves(parameters))
        snapshots = [shocked_snapshot(self.quotes, self.rules, move.shock) for move in of_prices]
        budget, moves = Budget(engine.memory, draws.paths), [*of_prices, *of_volatility]
        tasks = [
            partial(self._under_prices, snapshots, budget, part)
            for part in set_parts(sets, Budget(engine.memory // _COPIES, draws.paths * _COPIES), 1, _SAMPLED_DAYS)
        ]
        for number, move in enumerate(of_volatility, start=1 + len(of_prices)):
            tasks += [partial(self._under, move, number, part) for part in set_parts(sets, budget, 1, _SAMPLED_DAYS)]
        found = PeriodSums.join(engine.map(self.label, tasks))

        unmoved, changes = found[found.move == 0], found[found.move > 0]
        is_whole, ends = changes.move > len(of_prices), usual_ends(days)
        keys, own_keys = (each.row * len(ends) + each.period for each in (unmoved, changes[is_whole]))
        changes.sums[is_whole] -= unmoved.sums[keys.searchsorted(own_keys)]
        table = span_changes(changes, unmoved, self._spans(sets), ends)
        labels = pd.DataFrame([(move.risk, move.name, move.tenor) for move in moves], columns=["risk", "name", "tenor"])
        table["netting_set"] = sets["netting_set"].array.take(np.asarray(table.pop("row")))
        table = pd.concat([table, labels.iloc[np.asarray(table["move"]) - 1].reset_index(drop=True)], axis=1)
        table = table.sort_values("move", kind="stable").drop(columns="move")
        return Output(draft.write_tables({"span_changes": table}), notices=self._notices())

    def seconds(self) -> float:
        return revaluation_seconds(self.month) * _WALKS

    def _under_prices(self, snapshots: list[Snapshot], budget: Budget, part: range) -> PeriodSums:
        """The sums without a move, and their changes on each of those markets."""
        month, (trades, sets) = self.month, read_sets(self.month.stored("book"), part)
        book, parameters = month.book(trades), month.parameters()
        moves = ((resolve(book, month.past(snapshot)), parameters.build(snapshot)) for snapshot in snapshots)
        resolved = month.resolved(trades, sets, month.snapshot())
        found = sums_and_changes(resolved, month.simulation(budget.cache), self._spans(sets), moves)
        return replace(found, row=found.row + part.start)

    def _under(self, move: VolatilityMove, number: int, part: range) -> PeriodSums:
        """The sums of the sets that it reaches."""
        month, (trades, sets), (days, draws) = self.month, read_sets(self.month.stored("book"), part), self.month.grid()
        resolved = month.resolved(trades, sets, month.snapshot())
        simulation = Simulation.simulated(move.parameters.build(resolved.snapshot), days, draws, len(days))
        found = sampled_sums(resolved.only(move.reaches(resolved)), simulation, self._spans(sets))
        return replace(found, row=found.row + part.start, move=found.move + number)

    def _notices(self) -> list[Notice]:
        book, valued = self.month.stored("book"), self.month.stored("exposure").table("npv", ["trade_id"])["trade_id"]
        rows = read_columns(book, [*COLUMNS_FOR_EXERCISE, *{"callable_by"}.intersection(sparse_columns(book))])
        return exercise_notices(rows[are_among(rows["trade_id"], valued)], self.month.snapshot().fx_today)

    def _spans(self, sets: pd.DataFrame) -> pd.DataFrame:
        """The stored ones of those sets, by `row`."""
        spans = self.month.stored("exposure").table("spans", ["netting_set", "first", "last", "ee", "ene", *SERIES])
        spans["row"] = positions_among(spans.pop("netting_set"), sets["netting_set"])
        return spans[spans["row"] >= 0]
