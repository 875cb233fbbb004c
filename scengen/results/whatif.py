"""Candidate trades on the stored paths. Only the netting sets they join are revalued, and nothing is written."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scengen.calibration.registry import refuse_options
from scengen.config.schema import Config, ExposureSettings
from scengen.errors import InputError, Notice, some
from scengen.exposure.blocks import Budget
from scengen.exposure.notices import book_notices
from scengen.exposure.resolved_book import arrange
from scengen.inputs.book.trade_identities import refuse_netting_with_lone_trades
from scengen.inputs.book.trades import read_candidates
from scengen.inputs.cross_checks import check_fixed_rates
from scengen.market.dates import to_date
from scengen.products.resolve import option_ids
from scengen.results.book_files import read_sets, trade_ids
from scengen.results.revaluation import Today, block_tables, is_format_1, revalue_block
from scengen.results.simulation_cache import SimulationCache
from scengen.results.stored_month import StoredMonth
from scengen.simulation.paths import Simulation
from scengen.store.objects import StoredObject
from scengen.tables.findings import Findings

_FIGURES = ["npv", "peak_ee", "epe", "peak_pfe", "ead", "cva", "capital"]
_MEMORY = 2**32


def whatif(
    cases: list[StoredMonth],
    simulations: SimulationCache,
    stored_config: dict[str, Any],
    source: str | os.PathLike[str] | pd.DataFrame,
    by_date: bool,
) -> pd.DataFrame:
    config, first = Config.model_validate(stored_config), cases[0]
    if "book" not in first.entry.objects:
        raise InputError("this store has no book to add trades to; name a `trades` file in the config and run again")
    notices: list[Notice] = []
    candidates = read_candidates(source if isinstance(source, pd.DataFrame) else Path(source), config, notices)
    candidates = candidates[
        candidates["as_of"].isna() | (candidates["as_of"] == pd.Timestamp(to_date(first.entry.seen_on)))
    ]
    if candidates.empty:
        raise InputError(
            f"there are no candidate trades for {to_date(first.entry.seen_on)}; add some, or drop the as_of column"
        )
    for case in cases:
        refuse_options(option_ids(candidates), case.entry.model, config.models[case.entry.model])
    findings = Findings()
    curves = [curve for market in first.snapshot().markets.values() for curve in market.curves.values()]
    zero_rates = np.concatenate([-c.log_discounts[c.times > 0] / c.times[c.times > 0] for c in curves])
    check_fixed_rates("the candidates", candidates, zero_rates, findings)
    _refuse_taken_ids(first.stored("book"), candidates)
    trades, sets, new_sets = _joined(first, candidates.drop(columns=["as_of", "row"]))
    notices += findings.notices + new_sets

    tables, netted = [], config.exposure.model_copy(update={"gross": False, "contributions": False})
    for case in cases:
        with simulations.lend(case) as simulation:
            after, today = _revalued(case, simulation, trades, sets, netted)
            before = _before(case, simulation, trades[~trades["trade_id"].isin(candidates["trade_id"])], netted)
        table = _by_date(before, after) if by_date else _by_set(before, after)
        table.insert(0, "model", case.entry.model)
        tables.append(table)
        last_payment, (days, _) = today.trades["last_payment"].to_numpy(), case.grid()
        notices += today.notices + book_notices(trades, last_payment, case.snapshot(), case.entry.seen_on, days)
    result = pd.concat(tables, ignore_index=True)
    result.insert(0, "as_of", first.entry.as_of)
    result.attrs["notices"] = list(dict.fromkeys(notice.message for notice in notices))
    return result.drop(columns=[column for column in result if result[column].isna().all() and len(result)])


def _revalued(
    month: StoredMonth, simulation: Simulation, trades: pd.DataFrame, sets: pd.DataFrame, settings: ExposureSettings
) -> tuple[dict[str, pd.DataFrame], Today]:
    dates, budget = range(len(simulation.days)), Budget(_MEMORY, simulation.draws.paths)
    block = revalue_block(month, simulation, trades, sets, dates, settings, budget)
    assert block.today
    return block_tables(month, sets, block.profiles, block.today, settings), block.today


def _before(
    month: StoredMonth, simulation: Simulation, trades: pd.DataFrame, settings: ExposureSettings
) -> dict[str, pd.DataFrame]:
    """The stored figures of these trades' sets. Format 1's rest on older methods, so those are found again."""
    stored = month.stored("exposure")
    if is_format_1(stored) and len(trades):
        tables, _ = _revalued(month, simulation, *arrange(trades, month.stored("book").table("terms")), settings)
        return tables
    whole = {name: stored.table(name) for name in ("summary", "profiles")}
    whole["peaks"] = whole["summary"].assign(peak_ee=np.nan) if is_format_1(stored) else stored.table("peaks")
    return {name: table[table["netting_set"].isin(trades["netting_set"])] for name, table in whole.items()}


def _refuse_taken_ids(book: StoredObject, candidates: pd.DataFrame) -> None:
    """As a full run would. A reused id would take on another trade's notional steps, or net with a set of that name."""
    ids = candidates["trade_id"]
    alone = ids[candidates["stands_alone"]]
    if len(taken := ids[ids.isin(trade_ids(book)) | ids.isin(book.table("notionals")["trade_id"])]):
        raise InputError(f"the book already has the trades {some(list(taken))}; give the candidates new ids")
    if len(taken := alone[alone.isin(book.table("sets")["netting_set"])]):
        raise InputError(f"{some(list(taken))} is also a netting set's name; give the candidate another id")


def _joined(case: StoredMonth, candidates: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, list[Notice]]:
    """The candidates with the stored trades of their sets, arranged."""
    book = case.stored("book")
    stored_sets = book.table("sets")
    touched = np.flatnonzero(stored_sets["netting_set"].isin(candidates["netting_set"]))
    trades = pd.concat([candidates, *(read_sets(book, range(row, row + 1))[0] for row in touched)])
    trades, sets = arrange(trades, book.table("terms"))
    refuse_netting_with_lone_trades(trades)
    for name in sets["netting_set"][sets["netting_set"].duplicated()]:
        owner = stored_sets["counterparty"][stored_sets["netting_set"] == name].iloc[0]
        raise InputError(f"netting set {name} belongs to {owner}; name that counterparty, or another netting set")
    new = sets["netting_set"][~sets["netting_set"].isin(stored_sets["netting_set"])]
    return (
        trades,
        sets,
        [Notice("new-netting-set", f"New netting sets, with nothing to net against: {some(list(new))}.")]
        if len(new)
        else [],
    )


def _by_set(before: dict[str, pd.DataFrame], after: dict[str, pd.DataFrame]) -> pd.DataFrame:
    old, new = (
        tables["summary"]
        .set_index(["netting_set", "counterparty"])
        .join(tables["peaks"].set_index("netting_set")["peak_ee"])
        for tables in (before, after)
    )
    return _compare(old[_FIGURES], new[_FIGURES])


def _by_date(before: dict[str, pd.DataFrame], after: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return _compare(
        *(tables["profiles"].set_index(["netting_set", "date"])[["ee", "pfe"]] for tables in (before, after))
    )


def _compare(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    old = old.reindex(new.index, fill_value=0.0).where(new.notna())
    sides = {"before": old, "after": new, "change": new - old}
    return pd.DataFrame(
        {f"{figure}_{side}": table[figure] for figure in new for side, table in sides.items()}
    ).reset_index()
