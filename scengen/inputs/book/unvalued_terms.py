"""Finds the rows whose type, index or terms cannot be valued, before the others are read.

Such a row is sound, but beyond the catalogue, so it can be given an add-on. One whose terms make no sense cannot.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from scengen.config.schema import Config
from scengen.errors import InputError
from scengen.inputs.book import trade_words
from scengen.inputs.book.trade_types import Types
from scengen.inputs.columns import parse_currency
from scengen.products.catalogue import types_with
from scengen.tables.findings import as_yaml, quoted
from scengen.tables.headers import Column, doubt_about
from scengen.tables.layout import squeezed, words_of
from scengen.tables.sheet import Mask, as_mask
from scengen.tables.table import Cells, Table

# The starts of words which, in an unknown header, speak of a term.
_TERM_WORDS = (
    "amort accret call cancel put bermudan american break cap floor collar barrier knock digital gearing multiplier "
    "leverage arrears lookback lockout cutoff obs stub compound averag upfront fee premium fx roll imm convention bdc "
    "adjust calendar holiday businessday reset fixing step exercis extend extension terminat freq daycount basis dcc "
    "spread lag delay notional nominal strike index interpol rounding inflation firstcoupon firstpayment firstperiod "
    "firstregular firstrate firstaccrual lastregular lastcoupon penultimate initialrate zerocoupon exchange near "
    "farleg farrate fardate faramount style ndf nondeliverable deliverable mandatory optional touch rebate trigger "
    "rangeaccrual ratchet quanto payoff payout cms cpi tarn unwind"
)
_TERM_ABBREVIATIONS = {"ko", "ki", "eto", "ete"}
_TERM_PARTS = ("barrier", "callable", "terminat", "knock")  # also inside a header that is written as one word
_OTHER_WORDS = {"capital", "capacity", "capture", "captured", "feed", "touched", "nearest"}
_OF_THE_BACK_OFFICE = {"mandatory clearing", "clearing mandatory", "cms id", "termination currency"}  # whole headers
_PLAIN = "(plain )?vanilla|plain"
_WORDS_WHERE_ZERO_COUNTS = ("floor", "cap", "collar", "strike", "barrier")

# Known columns that only some types take, and what in them says that a row has no such term.
_TERMS_OF_SOME_TYPES = {
    "exercise": f"{trade_words.SAYS_NO}|euro.*|e",
    "index_floor": trade_words.SAYS_NOTHING,
    "index_cap": trade_words.SAYS_NOTHING,
    **dict.fromkeys(("callable_by", "first_call_date", "notice_days", "exercise_frequency"), trade_words.SAYS_NO),
    **dict.fromkeys(("notional_reset", "fixing_date", "near_rate"), trade_words.SAYS_NO),
}


@dataclass(frozen=True)
class Unvalued:
    """Rows that cannot be valued for what one column says. A `problem` is followed by its remedy, after `; `."""

    rows: Mask
    column: str  # our name for it, or else the header of an unknown one
    problem: Callable[[int], str]  # from the row


def unvalued_terms(table: Table, config: Config) -> list[Unvalued]:
    types = Types.read(table, rows=False)
    found = [*_unknown_words(table, types, config), *_stray_terms(table, types, config), *_mixes(table, types)]
    found += [unvalued for column in table.headers.spare if (unvalued := _unknown_column(table, column))]
    return [unvalued for unvalued in found if unvalued.rows.any()]


def _unknown_words(table: Table, types: Types, config: Config) -> Iterator[Unvalued]:
    words: list[tuple[str, Callable[[str], object], Mask]] = [
        ("type", trade_words.trade_type, types.codes < 0),
        ("float_index", config.index_names().index, types.with_periods),
        ("exercise", trade_words.exercise, types.taking("exercise")),
        ("calendar", trade_words.calendar, types.codes >= 0),
        ("fixed_day_count", trade_words.day_count, types.with_periods),
        ("float_day_count", trade_words.day_count, types.with_periods),
        ("fixed_frequency", trade_words.frequency_months, types.with_periods),
        (
            "float_frequency",
            trade_words.frequency_months,
            types.with_periods & ~table.is_("float_frequency", trade_words.DAILY),
        ),
    ]
    for name, meaning, rows in words:
        yield _unknown_word(table, name, meaning, rows)


def _unknown_word(table: Table, name: str, meaning: Callable[[str], object], rows: Mask) -> Unvalued:
    cells, problems = table.cells(name), {}
    for code in np.flatnonzero(~table.distinct_empty(name)).tolist():
        try:
            meaning(cells.distinct[code].as_py())
        except InputError as error:
            problems[code] = str(error)
    is_unknown = cells.by_row(np.isin(np.arange(len(cells.distinct)), list(problems)))
    return Unvalued(rows & is_unknown, name, lambda row: problems[cells.codes[row]])


def _stray_terms(table: Table, types: Types, config: Config) -> Iterator[Unvalued]:
    for name, says_no in _TERMS_OF_SOME_TYPES.items():
        if name in table.columns:
            takes_it = types.taking(name)
            if name == "exercise":  # a callable swap is Bermudan too
                takes_it |= types.taking("callable_by") & table.is_(name, "berm.*")
            problem = (
                f"can be valued only where the type is {' or '.join(types_with(name))}; correct the type, or empty it"
            )
            yield _for_cell(table, (types.codes >= 0) & ~takes_it & ~table.is_(name, says_no), name, problem)
    if "settlement_currency" in table.columns:
        is_elsewhere = ~types.taking("settlement_currency") & (types.codes >= 0) & ~table.empty("settlement_currency")
        settled_in, *named = (
            pc.utf8_upper(table.cells(name).texts).to_numpy(zero_copy_only=False)
            for name in ("settlement_currency", "buy_currency", "sell_currency")
        )
        own = stated_currencies(table, config)
        for currency in (*named, np.where((own == "") & (named[0] == ""), config.currency, own)):
            is_elsewhere &= settled_in != currency
        problem = "is not the row's currency, and only an fx-forward can be settled in another; correct one of them"
        yield _for_cell(table, is_elsewhere, "settlement_currency", problem)


def stated_currencies(table: Table, config: Config) -> NDArray[Any]:
    """Each row's `currency`, or else its index's, or else an empty text. No fault is recorded."""
    names = config.index_names()
    given = table.parsed("currency", parse_currency, "", rows=False)
    of_index = table.parsed("float_index", lambda text: names.currency_of(names.curve(text)) or "", "", rows=False)
    return np.where(given != "", given, of_index)


def _mixes(table: Table, types: Types) -> Iterator[Unvalued]:
    """Terms that can each be valued, but not together."""
    is_callable = types.taking("callable_by") & ~table.is_("callable_by", trade_words.SAYS_NO)
    resets = types.taking("notional_reset") & ~table.is_("notional_reset", trade_words.SAYS_NO)
    for name in ("index_floor", "index_cap"):
        is_bounded = ~table.is_(name, trade_words.SAYS_NOTHING)
        yield _for_cell(
            table, is_bounded & is_callable, name, "cannot be valued on a callable swap; empty one of the terms"
        )
        yield _for_cell(
            table, is_bounded & resets, name, "cannot be valued on a notional that resets; empty one of the terms"
        )
    yield _for_cell(table, resets & table.is_("amortisation", "accru.*|daily"), "amortisation",
                    "cannot be valued on a notional that resets; write period")  # fmt: skip


def _for_cell(table: Table, rows: Mask, name: str, problem: str) -> Unvalued:
    return Unvalued(rows, name, lambda row: f"{quoted(table.cell(name, row))} {problem}")


def _unknown_column(table: Table, column: Column) -> Unvalued | None:
    """The rows that fill a column which speaks of a term, and is not read."""
    if known := table.layout.recognise(column.header):
        return _second_column(table, column, known[0])
    words = [word for word in words_of(column.header) if word not in _OTHER_WORDS]
    if " ".join(words) in _OF_THE_BACK_OFFICE:
        return None
    if not _speaks_of_a_term(words) or doubt_about(column, table.sheet, table.layout, table.headers, table.key):
        return None
    says_no = trade_words.SAYS_NO
    if any(word.startswith(_WORDS_WHERE_ZERO_COUNTS) for word in words) and not {"flag", "is", "has"} & set(words):
        says_no = trade_words.SAYS_NOTHING
    elif "deliverable" in words and "non" not in words:
        says_no = "|yes|y|true|1|deliverable"
    remedy = f"if it is a known column name it under {table.key}.columns"
    if bound := next((word for word in ("floor", "cap") if word in words), None):
        assignment = f"{table.key}.columns: {{index_{bound}: {as_yaml(column.header)}}}"
        remedy = f"if it bounds the index's rate before the spread, set {assignment}"
    cells = Cells.of(table.sheet.columns[column.position])
    return _for_spare_cell(table, ~cells.by_row(cells.matching(f"{says_no}|{_PLAIN}")), column, remedy)


def _second_column(table: Table, column: Column, name: str) -> Unvalued | None:
    """A header that is another name for a column which the file has. An earlier termination looks like that."""
    is_term = name in (*_TERMS_OF_SOME_TYPES, "averaging", "break_date", "break_type", "settlement_currency")
    if not (is_term or squeezed(column.header).startswith(("terminat", "exercise"))):
        return None
    cells = Cells.of(table.sheet.columns[column.position])
    differs = as_mask(pc.not_equal(pc.utf8_lower(cells.texts), pc.utf8_lower(table.cells(name).texts)))
    remedy = f"it differs from {name}, so make them agree"
    if name == "maturity_date":
        remedy = "it is not the maturity_date, so write it as a break_date, or give the trade its status"
    return _for_spare_cell(table, differs & ~cells.by_row(cells.matching(trade_words.SAYS_NO)), column, remedy)


def _for_spare_cell(table: Table, rows: Mask, column: Column, remedy: str) -> Unvalued:
    texts, ignore = table.sheet.columns[column.position], f"{table.key}.ignore: [{as_yaml(column.header)}]"
    problem = f"looks like a term that cannot be valued; {remedy}, or set {ignore} if it changes no value"
    return Unvalued(rows, column.header[:200], lambda row: f"{quoted(texts[row].as_py())} {problem}")


def _speaks_of_a_term(words: list[str]) -> bool:
    starts, pairs = tuple(_TERM_WORDS.split()), [first + second for first, second in pairwise(words)]
    return (
        any(word.startswith(starts) or word in _TERM_ABBREVIATIONS for word in words)
        or any(pair in starts for pair in pairs)
        or any(part in word and not word.startswith("determin") for word in words for part in _TERM_PARTS)
    )
