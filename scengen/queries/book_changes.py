"""A stored book with some trades added and others removed, as far as that touches its counterparties."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from scengen.config.schema import Config
from scengen.errors import InputError, Notice, some
from scengen.inputs.book.lone_trades import (
    with_one_stand_in_a_set,
    with_posted_collateral,
    with_sets_left_without_trades,
)
from scengen.inputs.book.trade_identities import refuse_netting_with_lone_trades
from scengen.inputs.book.trades import read_candidates, split_set_aside
from scengen.inputs.cross_checks import check_fixed_rates, check_fx_amounts
from scengen.labels import are_among
from scengen.market.dates import to_date
from scengen.products.coverage import ADD_ON, nothing_set_aside, refuse_add_ons_without_rates
from scengen.products.optional_terms import term
from scengen.results.book_files import read_sets, sets_of_trades
from scengen.results.stored_month import StoredMonth
from scengen.store.objects import StoredObject
from scengen.tables.findings import Findings


@dataclass(frozen=True)
class BookChange:
    """`before` and `after` have all the trades of the counterparties concerned, whose exposures add up path by path."""

    before: pd.DataFrame
    after: pd.DataFrame
    added: pd.DataFrame
    removed: list[str]  # ids
    changed_sets: pd.DataFrame  # counterparty, netting_set; an add-on is a set under its id
    terms: pd.DataFrame  # the margin terms after the change
    add_ons_after: pd.DataFrame  # those counterparties' rows of the book's `set_aside`
    notices: list[Notice]

    def undone(self) -> "BookChange":
        """With the simulated trades left as they were."""
        return replace(self, after=self.before, added=self.added.iloc[:0], removed=[])


def book_change(
    month: StoredMonth, config: Config, source: Path | pd.DataFrame | None, removed: list[str]
) -> BookChange:
    book, notices = month.stored("book"), list[Notice]()
    set_of_id, set_aside = sets_of_trades(book), book.table("set_aside")
    add_ons = set_aside[set_aside["treatment"] == ADD_ON]
    if unknown := [name for name in removed if name not in set_of_id.index and name not in set(add_ons["trade_id"])]:
        raise InputError(
            f"the book of {month.record.as_of} has no trade {some(unknown)} to remove; the table `coverage` lists "
            "its ids"
        )
    stored_sets, is_removed = book.table("sets"), add_ons["trade_id"].isin(removed)
    added, new_add_ons = _candidates(month, config, source, notices)
    staying = pd.concat([set_of_id.drop(removed, errors="ignore"), _as_own_sets(add_ons[~is_removed])])
    _refuse_taken_ids(book, pd.concat([added, new_add_ons.assign(stands_alone=True)]), staying, removed)
    _refuse_other_owners(stored_sets, added)
    notices += _notices(book, added, new_add_ons, removed)
    added, terms = with_posted_collateral(added, book.table("terms"), config.currency)

    losing = stored_sets[stored_sets["netting_set"].isin(set_of_id.reindex(removed))]
    changed_add_ons = pd.concat([new_add_ons, add_ons[is_removed]]).assign(netting_set=lambda rows: rows["trade_id"])
    changed = pd.concat([added, losing, changed_add_ons])[["counterparty", "netting_set"]]
    before = _trades_with(book, stored_sets, changed["counterparty"])
    is_gone = before["trade_id"].isin(removed)
    after = pd.concat(
        [part for part in (added, before[~is_gone]) if len(part)] or [before[~is_gone]], ignore_index=True
    )
    refuse_netting_with_lone_trades(after)
    not_simulated = pd.concat([before[is_gone], new_add_ons])
    after = with_one_stand_in_a_set(with_sets_left_without_trades(after, terms, not_simulated, config.currency))
    _refuse_steps_that_no_longer_fit(
        book, _terms_behind_steps(before, add_ons), _terms_behind_steps(added, new_add_ons)
    )

    claims = stored_sets[stored_sets["netting_set"].isin(term(before[is_gone], "posts_under"))]
    new_claims = after[~are_among(after["netting_set"], stored_sets["netting_set"])]
    changed_sets = (
        pd.concat([changed, claims, new_claims])[changed.columns].drop_duplicates().sort_values(list(changed.columns))
    )
    add_ons_after = pd.concat(
        [add_ons[~is_removed & add_ons["counterparty"].isin(changed["counterparty"])], new_add_ons]
    )
    return BookChange(before, after, added, removed, changed_sets, terms, add_ons_after, notices)


def _terms_behind_steps(trades: pd.DataFrame, add_ons: pd.DataFrame) -> pd.DataFrame:
    """Those columns of both kinds of trade that notional steps rest on."""
    return pd.concat([trades, add_ons.assign(type=ADD_ON)])[["trade_id", "type", "currency", "notional"]]


def _as_own_sets(add_ons: pd.DataFrame) -> "pd.Series[str]":
    return add_ons["trade_id"].set_axis(pd.Index(add_ons["trade_id"]))


def _candidates(
    month: StoredMonth, config: Config, source: Path | pd.DataFrame | None, notices: list[Notice]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those that are simulated, and those that have an add-on."""
    if source is None:
        return read_sets(month.stored("book"), range(1))[0].iloc[:0], nothing_set_aside()
    listed, book_date = read_candidates(source, config, notices), to_date(month.record.seen_on)
    candidates = listed[listed["as_of"].isna() | (listed["as_of"] == pd.Timestamp(book_date))]
    if candidates.empty:
        raise InputError(f"there are no candidate trades for {book_date}; add some, or drop the as_of column")
    (candidates, set_aside), findings = split_set_aside(candidates), Findings()
    add_ons = set_aside[set_aside["treatment"] == ADD_ON].drop(columns="as_of")
    refuse_add_ons_without_rates(add_ons, month.snapshot().currencies)
    curves = [curve for market in month.snapshot().markets.values() for curve in market.curves.values()]
    zero_rates = np.concatenate(
        [-curve.log_discounts[curve.times > 0] / curve.times[curve.times > 0] for curve in curves]
    )
    check_fixed_rates("the candidates", candidates, zero_rates, findings)
    check_fx_amounts("the candidates", candidates, [month.snapshot().fx_today], findings)
    notices += findings.notices
    return candidates.drop(columns=["as_of", "row"]), add_ons


def _refuse_taken_ids(book: StoredObject, added: pd.DataFrame, set_of_id: "pd.Series[str]", removed: list[str]) -> None:
    """As a full run would. A reused id would take on another trade's notional steps, or net with a set of that name.

    `set_of_id` has the trades that stay.
    """
    ids, stepping = added["trade_id"], book.table("notionals")["trade_id"]
    if len(taken := ids[are_among(ids, set_of_id.index.to_series()) | (are_among(ids, stepping) & ~ids.isin(removed))]):
        raise InputError(
            f"the book already has the trades {some(list(taken))}; give the candidates new ids, or to amend those "
            "trades remove them in the same what-if"
        )
    alone = ids[added["stands_alone"].eq(True)]
    if len(taken := alone[are_among(alone, set_of_id)]):
        raise InputError(f"{some(list(taken))} is also a netting set's name; give the candidate another id")


def _refuse_other_owners(stored_sets: pd.DataFrame, added: pd.DataFrame) -> None:
    owners = pd.concat([stored_sets, added])[["netting_set", "counterparty"]].drop_duplicates()
    for name in owners["netting_set"][owners["netting_set"].duplicated()]:
        owner = owners["counterparty"][owners["netting_set"] == name].iloc[0]
        raise InputError(
            f"netting set {name} belongs to {owner}; name that counterparty, or another netting set. "
            "A trade that stands alone needs a new id to move"
        )


def _refuse_steps_that_no_longer_fit(book: StoredObject, before: pd.DataFrame, added: pd.DataFrame) -> None:
    """An amended trade keeps its notional steps, which were checked against its old type, currencies and legs."""
    ids = added["trade_id"]
    for name in ids[are_among(ids, book.table("notionals")["trade_id"])].unique():
        old, new = (
            trades[trades["trade_id"] == name].groupby(["type", "currency"])["notional"].nunique().to_dict()
            for trades in (before, added)
        )
        if old != new:
            raise InputError(
                f"{name} has notional steps, which do not fit a new type, currency or legs; give its new terms a new id"
            )


def _trades_with(book: StoredObject, stored_sets: pd.DataFrame, counterparties: "pd.Series[str]") -> pd.DataFrame:
    """A counterparty's sets lie together, so they are read in runs."""
    rows = np.flatnonzero(stored_sets["counterparty"].isin(counterparties))
    if not len(rows):
        return read_sets(book, range(1))[0].iloc[:0]
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return pd.concat([read_sets(book, range(run[0], run[-1] + 1))[0] for run in runs], ignore_index=True)


def _notices(book: StoredObject, added: pd.DataFrame, add_ons: pd.DataFrame, removed: list[str]) -> list[Notice]:
    notices, names = [], added["netting_set"].drop_duplicates()
    ids = pd.concat([added["trade_id"], add_ons["trade_id"]], ignore_index=True).drop_duplicates()
    if len(new := names[~are_among(names, book.table("sets")["netting_set"])].sort_values()):
        notices.append(Notice("new-netting-set", f"New netting sets, with nothing to net against: {some(list(new))}."))
    if len(stepping := ids[ids.isin(removed) & are_among(ids, book.table("notionals")["trade_id"])]):
        message = "These amended trades keep their notional steps, which are amounts; a new id would have none"
        notices.append(Notice("kept-steps", f"{message}: {some(list(stepping))}."))
    return notices
