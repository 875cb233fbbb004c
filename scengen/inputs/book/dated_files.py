"""A folder with a file for each date: `books/2024-07-01.csv`, or `books/2024-07-01/trades.csv`."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from scengen.errors import InputError, some
from scengen.products.coverage import ADD_ON
from scengen.tables.findings import Findings
from scengen.tables.layout import squeezed
from scengen.tables.places import Place
from scengen.tables.settings import TableSettings
from scengen.tables.table_files import dates_in_names, table_stem

_DATE_IN_A_NAME = re.compile(r"(?<![0-9])((?:19|2[01])[0-9]{2})([-_.]?)([01][0-9])\2([0-3][0-9])(?![0-9])")
# The words by which a file says which table it holds, where several tables share a folder.
_WORDS = {"trades": "trade|book|portfolio|deal", "netting_sets": "netting|csa|agreement"}
_OTHER_TABLES = "curve|swaption|^fx|credit|fixing|notional|limit|counterpart"
# They belong to one day's market, so they do not go with a file that stands in for another date's.
_AMOUNTS_OF_A_DAY = ("market_value", "collateral_balance", "im_today")


def named_dates(folder: Place, settings: TableSettings, key: str) -> dict[str, date]:
    """The files and folders in it whose names are dates, or hold one that starts with its year."""
    files, folders = folder.entries()
    stems = {name: stem for name in files if (stem := table_stem(name))} | {name: name for name in folders}
    for name, stem in stems.items():
        if len(found := _DATE_IN_A_NAME.findall(stem)) == 1:
            stems[name] = "{0}-{2}-{3}".format(*found[0])
    stems = {name: stem for name, stem in stems.items() if name[0] not in ".~_"}
    dates = dates_in_names(list(stems.values()), settings.date_order, str(folder), key)
    return {name: dates[stem] for name, stem in stems.items() if stem in dates}


def read_by_date(
    folder: Place,
    settings: TableSettings,
    key: str,
    dates: Collection[date],
    read: Callable[[Place, date, Findings], pd.DataFrame | None],
    findings: Findings,
) -> pd.DataFrame | None:
    """For each of the `dates`, what `read` makes of the latest file up to it, with that `as_of`. None if all fail.

    A file's faults and notices are those of the dates that it serves, so a bad one stops no other date.
    """
    files = _files_by_date(folder, settings, key, findings)
    known, served = sorted(files), defaultdict(list)
    for day in sorted(dates):
        if position := bisect_right(known, day):
            served[known[position - 1]].append(day)
    if dates and (later := [str(file) for day in known if day > max(dates) for file in files[day]]):
        findings.notice("not-read", f"there is no market yet for {some(later)}")
    if dates and not served:
        raise InputError(f"{folder}: has no {key} for {max(dates)} or an earlier date; add that file")
    found = []
    for written, days in served.items():
        own, content = findings.apart(), None
        with own.collecting():
            if len(files[written]) > 1:
                raise InputError(f"{' and '.join(map(str, files[written]))} could each hold the {key}; keep one")
            content = read(files[written][0], written, own)
        for day in days:
            findings.faults += [replace(fault, month=day) for fault in own.faults]
            for notice in own.notices:
                findings.notice(notice.topic, notice.message, day)
            if day != written:
                message = f"{folder} has no {key} for this date, so {files[written][0]} stands in"
                dropped = "without its balances, or any market value but an add-on's"
                findings.notice("earlier-file", f"{message}, {dropped}", day)
            if content is not None and not own.faults:
                found.append(_seen_on(content, written, day))
    return pd.concat(found, ignore_index=True) if found else None


def refuse_other_dates(table: pd.DataFrame, file: Place, written: date) -> None:
    """A file's rows need not give its date, and must not give another."""
    if len(other := table["as_of"].dropna().loc[lambda days: days != pd.Timestamp(written)]):
        raise InputError(f"{file}: has rows with as_of {other.iloc[0]:%Y-%m-%d}, but is named {written}; correct one")


def _seen_on(table: pd.DataFrame, written: date, day: date) -> pd.DataFrame:
    """The rows of one date's file, as those of that date or of a later one. An add-on has no value but its market's."""
    stays = table["treatment"].fillna("") == ADD_ON if "treatment" in table else np.zeros(len(table), bool)
    gone = {name: table[name].where(stays) for name in _AMOUNTS_OF_A_DAY if name in table and day != written}
    return table.assign(as_of=np.full(len(table), np.datetime64(day, "s")), **gone)


def _files_by_date(folder: Place, settings: TableSettings, key: str, findings: Findings) -> dict[date, list[Place]]:
    dates, found = named_dates(folder, settings, key), {}
    files, folders = folder.entries()
    candidates: dict[date, list[tuple[str, Place]]] = defaultdict(list)
    for name, day in dates.items():
        holder, names = (folder.join(name), folder.join(name).entries()[0]) if name in folders else (folder, [name])
        candidates[day] += [(stem, holder.join(n)) for n in names if n[0] not in ".~_" and (stem := table_stem(n))]
    for day, named in candidates.items():
        if fitting := _best_named(named, key):
            found[day] = fitting
    if not found:
        raise InputError(
            f"{folder}: holds no {key}; add a file named by its date, such as 2024-07-01.csv, or correct the path"
        )
    passed_over = [name for name in files if table_stem(name)] + [name for name in folders if re.search(r"\d", name)]
    if undated := [name for name in passed_over if name not in dates and name[0] not in ".~_"]:
        findings.notice("not-read", f"{folder}: these were not read, because their names hold no date: {some(undated)}")
    return found


def _best_named(files: list[tuple[str, Place]], key: str) -> list[Place]:
    """Those named as the table is; else those that hint at it; else those that hint at no other."""
    others = "|".join([_OTHER_TABLES, *(words for name, words in _WORDS.items() if name != key)])
    exact = [file for stem, file in files if squeezed(stem).removesuffix("s") == squeezed(key).removesuffix("s")]
    possible = [(stem, file) for stem, file in files if not re.search(others, stem.lower())]
    hinting = [file for stem, file in files if re.search(_WORDS[key], stem.lower())]
    return exact or hinting or [file for _, file in possible]
