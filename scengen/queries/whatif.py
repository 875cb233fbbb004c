"""Trades added or removed, on the stored paths. Only their counterparties are revalued, and nothing is written."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from scengen.calibration.registry import refuse_options
from scengen.config.schema import Config
from scengen.errors import InputError, Notice
from scengen.exposure.notices import book_notices
from scengen.exposure.resolved_book import arrange
from scengen.exposure.revaluation import Wanted
from scengen.exposure.tables import Tables
from scengen.figures import limits
from scengen.figures.bands import BAND, name_notices
from scengen.figures.summary import summary_tables
from scengen.figures.terms import FigureTerms
from scengen.inputs.book.lone_trades import with_terms_of_lone_trades
from scengen.labels import are_among
from scengen.products.resolve import option_ids
from scengen.queries.book_changes import BookChange, book_change
from scengen.queries.large_sets import known_values
from scengen.queries.simulation_cache import OpenCube, SimulationCache
from scengen.results.methods import is_todays
from scengen.results.revaluation import revalued
from scengen.results.sa_ccr_tables import ADD_ON_COLUMNS, add_on_tables, sa_ccr_tables, stored_add_ons
from scengen.results.stored_month import StoredMonth

Answer = Literal["sets", "dates", "bands"]  # what the result has a row for

_OTHER_ADJUSTMENTS = ["dva", "fca", "fba", "mva"]
_OF_SETS = ["npv", "peak_ee", "epe", "peak_pfe", "ead", "cva", "capital", *_OTHER_ADJUSTMENTS]
_OF_COUNTERPARTIES = ["npv", "peak_pfe", "ead", "cva", "capital", *_OTHER_ADJUSTMENTS]
# The stored tables that each answer compares, by the role of the object that holds them.
_COMPARED = {
    "sets": {"summary": "figures", "counterparties": "figures", "set_exposure": "exposure", "sa_ccr": "sa_ccr"},
    "dates": {"profiles": "exposure"},
    "bands": {"limits": "limits"},
}
_EARLIER_METHOD = (
    "The stored figures were made by an earlier method. Both sides are computed by today's, so those before the change "
    "may differ from the tables."
)


def whatif(
    months: list[StoredMonth],
    simulations: SimulationCache,
    stored_config: dict[str, Any],
    candidates: Path | pd.DataFrame | None,
    removed: list[str],
    answer: Answer,
) -> pd.DataFrame:
    """`months` are one date under each model. The notices' messages are in the result's `attrs`."""
    config, first = Config.model_validate(stored_config), months[0]
    if "book" not in first.record.objects:
        raise InputError("this store has no book to add trades to; name a `trades` file in the config and run again")
    if answer == "bands" and not all("limits" in month.record.objects for month in months):
        raise InputError(f"the store has no limits on {first.record.as_of}; add `limits: FILE` to the config, and run")
    change = book_change(first, config, candidates, removed)
    if answer == "bands":
        limited = first.stored("limits").table("limits", ["counterparty"])["counterparty"]
        _refuse_misspelt(
            change.changed_sets["counterparty"], limited, first.stored("book").table("sets")["counterparty"]
        )
    for month in months:
        options = option_ids(month.book(change.added), month.past(month.snapshot()))
        refuse_options(options, month.record.model, config.models[month.record.model])

    tables, notices = [], list(change.notices)
    for month in months:
        with simulations.lend(month) as cube:
            table, raised = _Comparison(month, cube, config, change, answer).result()
        tables.append(pd.DataFrame({"as_of": month.record.as_of, "model": month.record.model, **table}))
        notices += raised
    result = pd.concat(tables, ignore_index=True)
    if answer != "bands":
        if result.empty:
            notices.append(Notice("matured-trades", "These trades have matured, so nothing changes."))
        else:
            result = _without_empty_figures(result)
    result.attrs["notices"] = list(dict.fromkeys(notice.message for notice in notices))
    return result


def _without_empty_figures(table: pd.DataFrame) -> pd.DataFrame:
    """A figure that is known on one side keeps all its columns, as where a new set lacks its counterparty's credit."""
    figures = table.columns.str.replace(r"_(before|after|change)$", "", regex=True)
    return table.loc[:, figures.isin(figures[table.notna().any().to_numpy()])]


def _refuse_misspelt(names: "pd.Series[str]", limited: "pd.Series[str]", in_book: "pd.Series[str]") -> None:
    """Under another spelling a trade would meet no limit, and so would pass."""

    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold()))

    for name in sorted(set(names) - set(limited) - set(in_book)):
        if alike := [other for other in limited.unique() if letters(other) == letters(name)]:
            raise InputError(f"the counterparty {name} has no limit, but {alike[0]} has; write the name as it does")


@dataclass(frozen=True)
class _Comparison:
    """The counterparties of a change, before and after it, under one model."""

    month: StoredMonth
    cube: OpenCube
    config: Config
    change: BookChange
    answer: Answer

    def result(self) -> tuple[pd.DataFrame, list[Notice]]:
        record, roles = self.month.record, _COMPARED[self.answer]
        old_add_ons, new_add_ons = self._stored_add_ons(), self._add_ons_after()
        after, notices = self._revalued(self.change, new_add_ons)
        if is_todays(record.methods) and set(roles.values()) <= record.objects.keys():
            before = {name: self.month.stored(role).table(name) for name, role in roles.items()}
        else:
            before, _ = self._revalued(self.change.undone(), old_add_ons)
            notices += [] if is_todays(record.methods) else [Notice("earlier-method", _EARLIER_METHOD)]
        if self.answer == "bands":
            was = before["limits"][before["limits"]["counterparty"].isin(self._counterparties)]
            return limits.changed_bands(was, after["limits"]), notices
        # One side may have no trades at all, and both may where only add-ons change.
        either = after or {name: self.month.stored(role).table(name) for name, role in roles.items() if not before}
        before = before or {name: either[name].iloc[:0] for name in roles}
        after = after or {name: before[name].iloc[:0] for name in roles}
        if self.answer == "dates":
            return _by_date(self.change, before, after), notices
        return _by_set(self.change, _figures(before, old_add_ons), _figures(after, new_add_ons)), notices

    @property
    def _counterparties(self) -> "pd.Series[str]":
        return self.change.changed_sets["counterparty"]

    def _revalued(self, change: BookChange, add_ons: pd.DataFrame) -> tuple[Tables, list[Notice]]:
        """After that change, at least the tables that are compared. Without trades only the bands have any figures."""
        month, simulation, settings = self.month, self.cube.simulation, self.config.exposure
        if change.after.empty:
            return self._bands({}, add_ons) if self.answer == "bands" else ({}, [])
        trades, sets = arrange(change.after, change.terms)
        wanted = Wanted(settings.quantile, profiles=self.answer == "dates")
        found = revalued(month, simulation, trades, sets, wanted, known_values(month, self.cube, change, sets))
        tables, snapshot = dict(found.tables), month.snapshot()
        notices = found.notices + book_notices(
            trades, found.last_payment, snapshot, month.record.seen_on, simulation.days
        )
        if self.answer == "bands":
            tables, of_limits = self._bands(tables, add_ons)
            notices += of_limits
        elif self.answer == "sets":
            terms = self._figure_terms()
            tables |= summary_tables(found.tables, terms, snapshot.as_of, int(simulation.days[-1]))
            tables["sa_ccr"] = sa_ccr_tables(month, trades, sets, found.tables, self.config.sa_ccr.shifts)["sa_ccr"]
        return tables, notices

    def _bands(self, exposure: Tables, add_ons: pd.DataFrame) -> tuple[Tables, list[Notice]]:
        bands = self.month.stored("limits").table("limits", BAND)
        bands = bands[bands["counterparty"].isin(self._counterparties)]
        usage = limits.Usage.of(exposure, add_ons, self.month.market().as_of)
        notices = name_notices(bands, set(self._counterparties)) + limits.reach_notices(bands, usage)
        return {"limits": limits.limit_table(bands, usage)}, notices

    def _figure_terms(self) -> FigureTerms:
        """A candidate whose netting is not enforceable stands alone, with the credit terms of the set that it names."""
        terms, added = self.month.figure_terms(self.config.exposure.alpha), self.change.added
        if "posts_under" not in added:
            return terms
        credit = with_terms_of_lone_trades(terms.credit, added.assign(netting_set=added["posts_under"]))
        return replace(terms, credit=credit[terms.credit.columns])

    def _add_ons_after(self) -> pd.DataFrame:
        return add_on_tables(self.month, self.change.add_ons_after).get("add_ons", pd.DataFrame(columns=ADD_ON_COLUMNS))

    def _stored_add_ons(self) -> pd.DataFrame:
        has_any = "sa_ccr" in self.month.record.objects
        return stored_add_ons(self.month.stored("sa_ccr")) if has_any else pd.DataFrame(columns=ADD_ON_COLUMNS)


def _by_set(change: BookChange, old: Tables, new: Tables) -> pd.DataFrame:
    """Each changed set's `_figures`, and then its counterparty's. SA-CCR's come last, where they were added."""
    rows = change.changed_sets[["netting_set", "counterparty"]].reset_index(drop=True)
    names, owners = pd.Index(rows["netting_set"]), pd.Index(rows["counterparty"])
    parts = [
        _compare(old[name], new[name], index).add_prefix(prefix)
        for name, index, prefix in (
            ("sets", names, ""),
            ("counterparties", owners, "counterparty_"),
            ("sets under SA-CCR", names, ""),
            ("counterparties under SA-CCR", owners, "counterparty_"),
        )
    ]
    is_live = [are_among(names, side[name].index) for side in (old, new) for name in ("sets", "sets under SA-CCR")]
    return pd.concat([rows, *parts], axis=1).iloc[np.flatnonzero(np.any(is_live, axis=0))]


def _figures(tables: Tables, add_ons: pd.DataFrame) -> Tables:
    """One side's, by name. Under SA-CCR each add-on is a set too."""
    peaks = tables["set_exposure"].set_index("netting_set")["peak_ee"]
    of_sets = tables["sa_ccr"][~tables["sa_ccr"]["netting_set"].isin(add_ons["trade_id"])]
    standardised = pd.concat([of_sets, add_ons.rename(columns={"trade_id": "netting_set"})]).astype({"ead": float})
    return {
        "sets": tables["summary"].set_index("netting_set").join(peaks)[_OF_SETS],
        "counterparties": tables["counterparties"].set_index("counterparty")[_OF_COUNTERPARTIES],
        "sets under SA-CCR": standardised.set_index("netting_set")["ead"].to_frame("ead_sa_ccr"),
        "counterparties under SA-CCR": standardised.groupby("counterparty")["ead"].sum().to_frame("ead_sa_ccr"),
    }


def _by_date(change: BookChange, before: Tables, after: Tables) -> pd.DataFrame:
    names = change.changed_sets["netting_set"]
    old, new = (
        profiles[profiles["netting_set"].isin(names)].set_index(["netting_set", "date"])[["ee", "pfe"]]
        for profiles in (before["profiles"], after["profiles"])
    )
    rows = new.index.append(old.index.difference(new.index))
    return pd.concat([rows.to_frame(index=False), _compare(old, new, rows)], axis=1)


def _compare(old: pd.DataFrame, new: pd.DataFrame, rows: "pd.Index[Any]") -> pd.DataFrame:
    """What has no live trades on one side is zero there, except for a figure that the other side leaves empty."""
    before, after = old.reindex(rows).reset_index(drop=True), new.reindex(rows).reset_index(drop=True)
    is_new, is_gone = old.index.get_indexer(rows) < 0, new.index.get_indexer(rows) < 0
    before[is_new], after[is_gone] = after[is_new].abs() * 0.0, before[is_gone].abs() * 0.0
    sides = {"before": before, "after": after, "change": after - before}
    return pd.DataFrame({f"{figure}_{side}": table[figure] for figure in new for side, table in sides.items()})
