"""Large margined sets' daily values before collateral, kept so that a further what-if values only its own trades.

The first what-if goes the same way as the later ones, so an answer does not depend on the questions before it.
"""

import numpy as np
import pandas as pd

from scengen.exposure.known_values import KnownValues
from scengen.exposure.resolved_book import ResolvedBook, arrange
from scengen.exposure.terms import NettingSets
from scengen.labels import positions_among
from scengen.memory import machine_memory
from scengen.queries.book_changes import BookChange
from scengen.queries.simulation_cache import VALUE_BYTES, OpenCube
from scengen.results.stored_month import StoredMonth
from scengen.valuation.valuer import Valuer
from scengen.valuation.visits import Values, Visits

_MANY_TRADES = 500  # fewer are valued again with the change, which also rounds them as a run does
_SHARE_FOR_PATHS = 1 / 8  # of the machine's memory


def known_values(month: StoredMonth, cube: OpenCube, change: BookChange, sets: pd.DataFrame) -> KnownValues | None:
    """Of the largest margined ones among the arranged `sets` of the book after the change, if any is large."""
    simulation, names = cube.simulation, pd.Index(sets["netting_set"])
    days, before, after = np.arange(simulation.days[-1] + 1), change.before, change.after
    sizes = before.groupby("netting_set")["trade_id"].nunique().reindex(names[NettingSets.of(sets).calls_margin])
    room = VALUE_BYTES // (4 * len(days) * simulation.draws.paths)
    if not len(large := sizes[sizes >= _MANY_TRADES].nlargest(room).index):
        return None
    if len(days) * simulation.moves[0].nbytes <= _SHARE_FOR_PATHS * machine_memory():
        simulation.slots(days)  # asked for together, they all stay; drawing them costs far more than valuing a trade

    def resolved(rows: pd.DataFrame) -> tuple[ResolvedBook, pd.DataFrame]:
        trades, own_sets = arrange(rows, change.terms)
        return month.resolved(trades, own_sets, month.snapshot()), own_sets

    def daily_values(name: str) -> Values:
        key = *(month.record.objects.get(kind, "") for kind in ("book", "exposure")), name
        if key not in cube.values:
            book, _ = resolved(before[before["netting_set"] == name])
            visits = Visits.of(np.array([0]), days[: max(book.last_payment[0], 1)])
            with np.errstate(over="ignore", invalid="ignore"):  # the walk's tables are checked for those
                cube.values[key] = book.valuer(book.set_of_trade, 1, simulation).values(visits)
        return cube.values[key]

    def valuer(rows: pd.DataFrame) -> Valuer | None:
        if not len(rows := rows[rows["netting_set"].isin(large)]):
            return None
        book, own_sets = resolved(rows)
        row_of_set = positions_among(own_sets["netting_set"], names)
        return book.valuer(row_of_set[book.set_of_trade], len(sets), simulation)

    return KnownValues(
        {row: daily_values(name) for row, name in zip(positions_among(large, names).tolist(), large, strict=True)},
        gained=valuer(after[after["trade_id"].isin(change.added["trade_id"])]),
        lost=valuer(before[before["trade_id"].isin(change.removed)]),
    )
