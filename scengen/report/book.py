"""EAD and its changes, for the whole book, by counterparty and by netting set."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.store.record import MonthRecord
from scengen.store.store import Store
from scengen.store.tables import monthly_table
from scengen.studies.attribution import PARTS

CASE = ["as_of", "model"]
_FIGURES = ("notional", "npv", "peak_pfe", "epe", "eepe", "ead", "ead_se", "effective_maturity", "cva", "capital")
_CHANGES = ("previous_ead", "change", *PARTS)


@dataclass(frozen=True)
class Book:
    """One that has left the book since the previous month-end keeps a row, with a change but no EAD.

    The parts of a change are sums over netting sets. `place` orders a month-end's names by their claim to the page.
    """

    totals: pd.DataFrame
    counterparties: pd.DataFrame
    sets: pd.DataFrame

    def leading(self, rows: int) -> "Book":
        """About `rows` counterparties and as many sets, over all month-ends and models. The totals stay whole."""
        sets = self.sets[within_allowance(self.sets, rows)]
        key = ["as_of", "counterparty"]
        owns_a_set = pd.MultiIndex.from_frame(self.counterparties[key]).isin(pd.MultiIndex.from_frame(sets[key]))
        return Book(self.totals, self.counterparties[within_allowance(self.counterparties, rows) | owns_a_set], sets)


def previous_month_ends(entries: list[MonthRecord]) -> dict[tuple[str, str], str]:
    """By month-end and model, that model's stored month-end before it."""
    previous: dict[tuple[str, str], str] = {}
    latest: dict[str, str] = {}
    for entry in entries:
        if entry.model in latest:
            previous[entry.as_of, entry.model] = latest[entry.model]
        latest[entry.model] = entry.as_of
    return previous


def read_book(store: Store, entries: list[MonthRecord]) -> Book | None:
    """None where no month-end has a live trade."""
    if (summary := monthly_table(store, entries, "summary")).empty:
        return None
    pairs = [(*case, previous) for case, previous in previous_month_ends(entries).items()]
    steps = pd.DataFrame(pairs, columns=[*CASE, "previous"], dtype="str")
    sets = _with_changes(summary, ["netting_set", "counterparty"], steps)
    if len(attribution := monthly_table(store, entries, "attribution", ["netting_set", *PARTS])):
        sets = sets.merge(attribution, how="left", on=[*CASE, "netting_set"])
    else:
        sets[list(PARTS)] = np.nan

    sets["sets"] = sets["ead"].notna()
    of_sets = sets.groupby([*CASE, "counterparty"])[["sets", *PARTS]].sum(min_count=1).reset_index()
    counterparties = _with_changes(monthly_table(store, entries, "counterparties"), ["counterparty"], steps)
    counterparties = counterparties.merge(of_sets, how="left", on=[*CASE, "counterparty"])

    counterparties["place"] = _places(counterparties, "counterparty")
    # A leading counterparty brings its largest set along, so that choosing it shows a profile.
    owner = sets[[*CASE, "counterparty"]].merge(counterparties[[*CASE, "counterparty", "place"]], how="left")["place"]
    largest = sets.groupby([*CASE, "counterparty"])["ead"].rank(method="first", ascending=False) == 1
    sets["place"] = _places(sets, "netting_set", (owner + 1).where(largest))
    return Book(_totals(counterparties), counterparties, sets.drop(columns="sets"))


def within_allowance(table: pd.DataFrame, rows: int) -> "pd.Series[bool]":
    """The first places of each month-end. Where `rows` is too few, the latest month-end gets half of them or more."""
    if len(table) <= rows:
        return pd.Series(True, table.index)
    latest = table["as_of"] == table["as_of"].max()
    for_latest = min(int(latest.sum()), max(rows // 2, rows - int((~latest).sum())))
    kept = pd.Series(False, table.index)
    for chosen, allowance in ((latest, for_latest), (~latest, rows - for_latest)):
        whole_places = np.searchsorted(np.bincount(table["place"][chosen]).cumsum(), allowance, side="right")
        kept |= chosen & (table["place"] < whole_places)
    return kept


def _totals(counterparties: pd.DataFrame) -> pd.DataFrame:
    """`counterparties` counts the live ones and `rows` also those that have left."""
    ordered = counterparties.sort_values("peak_pfe", ascending=False, kind="stable")
    cases = ordered.assign(counterparties=ordered["ead"].notna(), rows=1).groupby(CASE)
    sums = cases[["counterparties", "rows", "sets", "ead", *_CHANGES]].sum(min_count=1)
    return sums.assign(
        largest_pfe=cases["peak_pfe"].first(), largest_pfe_of=cases["counterparty"].first()
    ).reset_index()


def _with_changes(table: pd.DataFrame, names: list[str], steps: pd.DataFrame) -> pd.DataFrame:
    """The first of `names` identifies a row."""
    table = table[[*CASE, *names, *(figure for figure in _FIGURES if figure in table)]]
    if steps.empty:
        return table.assign(previous_ead=np.nan, change=np.nan)
    before = table[[*CASE, *names, "ead"]].rename(columns={"as_of": "previous", "ead": "previous_ead"})
    before = before.merge(steps, on=["previous", "model"]).drop(columns="previous")
    table = table.merge(before, how="outer", on=[*CASE, names[0]], suffixes=("", "_before"))
    for name in names[1:]:
        table[name] = table[name].fillna(table.pop(f"{name}_before"))
    compared = pd.MultiIndex.from_frame(table[CASE]).isin(pd.MultiIndex.from_frame(steps[CASE]))
    return table.assign(change=(table["ead"].fillna(0) - table["previous_ead"].fillna(0)).where(compared))


def _places(table: pd.DataFrame, name: str, also: "pd.Series[float] | None" = None) -> "pd.Series[int]":
    """From 0 in each month-end, by a name's best rank under any model: in EAD, peak PFE, size of change, `also`, or
    EAD on the latest month-end, which keeps the histories of today's largest names whole."""
    sizes = table[["ead", "peak_pfe", "change"]].abs().fillna(-1)
    ranks = sizes.groupby([table[column] for column in CASE]).rank(method="first", ascending=False)
    latest = ranks["ead"].where(table["as_of"] == table["as_of"].max()).groupby(table[name]).transform("min")
    best = pd.concat([ranks, latest, *([] if also is None else [also])], axis=1).min(axis=1)
    names = best.groupby([table["as_of"], table[name]])
    places = names.min().groupby(level=0).rank(method="first").to_numpy(int) - 1
    return pd.Series(places[names.ngroup()], table.index)
