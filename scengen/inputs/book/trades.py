"""Reads the book of trades."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scengen.arrays import Ints
from scengen.config.schema import Config
from scengen.errors import InputError, Notice, some
from scengen.inputs.book import trade_words
from scengen.inputs.columns import (
    AS_OF,
    CURRENCY,
    NETTING_SET,
    NOTIONAL,
    RATE,
    TRADE_ID,
    as_datetimes,
    as_text,
    check_currency,
)
from scengen.market.dates import DAY_COUNTS, LONGEST_TENOR_YEARS, day_number
from scengen.tables.duplicates import first_rows
from scengen.tables.findings import Findings, listed, quoted
from scengen.tables.layout import Layout
from scengen.tables.quantities import Range, read_amounts, read_counts, read_rates, stated_power
from scengen.tables.settings import TableSettings
from scengen.tables.sheet import Mask, Sheet, as_mask, trimmed
from scengen.tables.table import NO_DAY, Table
from scengen.tables.table_files import read_sheets

TRADES = Layout(
    "trades",
    {
        "as_of": AS_OF,
        "trade_id": TRADE_ID,
        "counterparty": ("text", "cpty, cp, cpty name, cpty id, counterparty name, counterparty id, client"),
        "netting_set": NETTING_SET,
        "currency": CURRENCY,
        "type": ("text", "trade type, product, product type, instrument, instrument type, deal type"),
        "notional": NOTIONAL,
        "direction": ("text", "pay receive, pay rec, payer receiver, side, pay or receive, fixed direction"),
        "position": ("text", "long short, buy sell"),
        "fixed_rate": ("rate", "rate, strike, coupon, fixed, fixed coupon, strike rate, fixed leg rate"),
        "start_date": ("date", "start, effective, effective date"),
        "maturity_date": ("date", "maturity, end, end date, termination, termination date"),
        "expiry_date": ("date", "expiry, option expiry, exercise date, expiration date"),
        "settlement": ("text", "settlement type, settlement method"),
        "float_index": ("text", "index, floating index, floating rate index, reference rate, float leg index"),
        "fixed_frequency": ("text", "fixed freq, fixed leg frequency, fixed leg freq, fixed pay freq, fix freq"),
        "fixed_day_count": ("text", "fixed dc, fixed dcc, fixed basis, fixed leg day count"),
        "float_frequency": ("text", "float freq, floating frequency, floating freq, float leg frequency, flt freq"),
        "float_day_count": ("text", "float dc, float dcc, float basis, floating day count, float leg day count"),
        "spread": ("rate", "margin, float spread, floating spread, float margin"),
        "payment_lag": ("count", "pay lag, payment delay, pay delay, payment lag days"),
        "end_of_month": ("text", "eom, eom rule"),
    },
    suspects="amort accret callable cancel bermudan break cap floor collar barrier knock gearing multiplier leverage "
    "arrears lookback lockout stub compound averag upfront fee fx roll convention bdc calendar reset fixing step "
    "exercise freq daycount basis dcc spread lag notional nominal strike index",
    free_names=True,
)

TYPES = ("swap", "fra", "cap", "floor", "swaption")
_REQUIRED = ("trade_id", "counterparty", "notional", "fixed_rate", "start_date", "maturity_date", "float_index")
_SPREAD = Range("a spread", (-0.2, 0.2), (-0.04, 0.04))
_LONGEST_PAYMENT_LAG = 30


def read_trades(
    path: Path, label: str, settings: TableSettings, config: Config, findings: Findings
) -> pd.DataFrame | None:
    """The book, or None if it could not be read to the end. A workbook with a sheet per date is a monthly book."""
    books: list[pd.DataFrame] = []
    with findings.collecting():
        sheets = read_sheets(path, label, TRADES, settings, "trades", findings)
        for sheet, day in sheets:
            with Table(sheet, TRADES, settings, "trades", findings).reading() as table:
                books.append(_book(table, config, day_number(day) if day and len(sheets) > 1 else NO_DAY))
        if len({day for _, day in sheets}) < len(sheets):
            raise InputError(f"{label}: two sheets are named by the same date; keep one")
        if len(books) == len(sheets):
            return books[0] if len(books) == 1 else pd.concat(books, ignore_index=True)
    return None


def read_candidates(source: Path | pd.DataFrame, config: Config, notices: list[Notice] | None = None) -> pd.DataFrame:
    """What-if trades, with the columns of `Project.trades`. What was noticed on the way is added to `notices`.

    They may be written like the book or in the usual way, so they are read both with the book's settings and
    without. If both readings work they must agree.
    """
    ways = [TableSettings()]
    if config.trades:
        stated = TableSettings(**config.trades.model_dump(exclude={"path", "sheet"}))
        ways = ways if stated in ways else [stated, *ways]
    attempts = [_try_candidates(source, settings, config) for settings in ways]
    sound = [(book, findings) for book, findings in attempts if book is not None and not findings.faults]
    if not sound:
        _, findings = min(attempts, key=lambda attempt: (attempt[0] is None, len(attempt[1].faults)))
        raise InputError(*listed(findings.faults))
    book, findings = sound[0]
    if differing := [name for name in book.columns if not book[name].equals(sound[-1][0][name])]:
        raise InputError(
            f"the trades' {some(differing)} would be read one way under the config's settings for the book and another "
            "way without them; write rates with their unit, such as 2.5%, and dates as YYYY-MM-DD"
        )
    if notices is not None:
        notices += findings.notices
    return book


def _try_candidates(
    source: Path | pd.DataFrame, settings: TableSettings, config: Config
) -> tuple[pd.DataFrame | None, Findings]:
    findings = Findings()
    if not isinstance(source, pd.DataFrame):
        return read_trades(source, str(source), settings, config, findings), findings
    with findings.collecting(), Table(_frame_sheet(source), TRADES, settings, "trades", findings).reading() as table:
        return _book(table, config, NO_DAY), findings
    return None, findings


def no_trades(config: Config) -> pd.DataFrame:
    sheet = _frame_sheet(pd.DataFrame(columns=list(TRADES.columns)))
    return _columns(Table(sheet, TRADES, TableSettings(), "trades", Findings()), config, NO_DAY)


def not_in_book(names: pa.Array, trades: pd.DataFrame | None, column: str) -> Mask:
    """Which names that column of the book lacks. Nothing is unknown if the book itself could not be read."""
    if trades is None:
        return np.zeros(len(names), dtype=bool)
    known = pa.array(trades[column].unique(), pa.string())
    return ~as_mask(pc.is_in(names, known)) & as_mask(pc.not_equal(names, ""))


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    if frame.index.name and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    cells = [column.astype("str").fillna("") for _, column in frame.items()]
    columns = [trimmed(pa.array(column.tolist(), pa.string())) for column in cells]
    header = [str(name).strip() for name in frame.columns]
    return Sheet("the trades", "DataFrame", header, 0, columns, np.arange(len(frame)) + 1, exact_points=True)


def _book(table: Table, config: Config, sheet_day: int) -> pd.DataFrame:
    label = table.sheet.label
    table.require(*_REQUIRED, "direction or type")
    table.check_row_lengths()
    if not table.size:
        raise InputError(f"{label}: holds no trades; add some, or leave the file out")
    if ignored := table.ignored():
        table.findings.notice("ignored-columns", f"{label}: these columns were not used: {some(ignored, 20)}")
    if "netting_set" not in table.columns:
        table.findings.notice("netting", f"{label} has no column netting_set, so no trade nets with another")
    return _columns(table, config, sheet_day)


def _columns(table: Table, config: Config, sheet_day: int) -> pd.DataFrame:
    check_currency(table, config.currency)
    for name in ("notional", "fixed_rate", "start_date", "maturity_date", "float_index"):
        table.demand(name)
    as_of = table.days("as_of")
    if sheet_day != NO_DAY:
        table.refuse((as_of != NO_DAY) & (as_of != sheet_day), "as_of", "{} is not the sheet's date; correct one")
        as_of = np.full(table.size, sheet_day)
    elif (as_of != NO_DAY).any():
        table.demand("as_of", remedy="date every row, or none")
    types = table.parsed("type", lambda text: TYPES.index(trade_words.trade_type(text)), -1)
    types[table.empty("type")] = 0
    notional = read_amounts(table, "notional", config.currency)
    table.refuse(notional <= 0, "notional", "{} is not above zero; give the size here and the side in direction")
    start, maturity = table.days("start_date"), table.days("maturity_date")
    dated = (start != NO_DAY) & (maturity != NO_DAY)
    table.refuse(dated & (maturity <= start), "maturity_date", lambda row: (
        f"{quoted(table.cell('maturity_date', row))} is not after the start, {quoted(table.cell('start_date', row))}; "
        "correct one of them"
    ), "order")  # fmt: skip
    table.refuse(dated & (maturity - start > LONGEST_TENOR_YEARS * 365.25), "maturity_date",
                 f"{{}} is beyond the limit of {LONGEST_TENOR_YEARS} years after the start; correct it")  # fmt: skip
    # Beside a fixed rate in percent, an unmarked spread is likely to be in percent too.
    in_percent = stated_power(table, "fixed_rate") == -2
    spread = read_rates(
        table, "spread", Range(_SPREAD.what, _SPREAD.possible, (-0.02, 0.02)) if in_percent else _SPREAD
    )
    direction, position, expiry, physical = _sides(table, types, start)
    columns = {
        "as_of": as_datetimes(as_of),
        **_identities(table, as_of),
        "type": _texts(TYPES, types),
        "notional": notional,
        "direction": direction,
        "position": position,
        "fixed_rate": read_rates(table, "fixed_rate", RATE),
        "start_date": as_datetimes(start),
        "maturity_date": as_datetimes(maturity),
        **_conventions(table, config, types),
        "spread": np.nan_to_num(spread),
        "payment_lag": np.nan_to_num(read_counts(table, "payment_lag", _LONGEST_PAYMENT_LAG)).astype(np.int64),
        "end_of_month": table.parsed("end_of_month", trade_words.yes_or_no, False),
        "expiry_date": as_datetimes(expiry),
        "physical": physical,
        "row": table.sheet.lines,
    }
    return pd.DataFrame(columns, copy=False)


def _texts(choices: tuple[str, ...], codes: Ints) -> Any:
    return as_text(pa.array(choices, pa.string()).take(np.maximum(codes, 0)))


def _sides(table: Table, types: Ints, start: Ints) -> tuple[Ints, Ints, Ints, NDArray[np.bool_]]:
    """Direction, position, expiry and physical settlement: what each type needs, and must not have."""
    swap, fra, cap, floor, swaption = (types == number for number in range(len(TYPES)))
    linear, option = swap | fra, cap | floor | swaption
    table.demand("direction", linear | swaption, "write pay or receive, for the fixed leg")
    direction = table.parsed("direction", trade_words.direction, 0, linear | swaption)
    table.demand("position", option, "an option needs long or short")
    position = table.parsed("position", trade_words.position, 1)
    table.refuse(linear & (position < 0), "position", "{} is for options; a swap's or FRA's side is its direction, "
                 "so leave this empty")  # fmt: skip
    table.demand("expiry_date", swaption, "a swaption needs its expiry date")
    expiry = table.days("expiry_date", swaption | swap)
    table.refuse(swap & (expiry != NO_DAY), "expiry_date", "{} is given for a swap; set type to swaption, or empty it")
    table.refuse(swaption & (start != NO_DAY) & (expiry > start), "expiry_date",
                 "{} is after start_date, which is the start of the underlying swap; correct one of them")  # fmt: skip
    table.demand("settlement", swaption, "a swaption needs physical or cash")
    physical = table.parsed("settlement", trade_words.physical, False, swaption) & swaption
    direction = np.select([cap, floor], [1, -1], direction)
    return direction, np.where(option, position, 1), np.where(swaption, expiry, NO_DAY), physical


def _conventions(table: Table, config: Config, types: Ints) -> dict[str, Any]:
    indices, index_names = config.all_indices(), config.index_names()
    names = tuple(indices)
    which = table.parsed("float_index", lambda text: names.index(index_names.index(text)), -1)

    def usual(term: str) -> NDArray[Any]:
        return np.array([getattr(index, term) for index in indices.values()])

    table.refuse((types == TYPES.index("fra")) & (which >= 0) & usual("overnight")[which], "float_index",
                 "{} is an overnight index, but a FRA needs a term index; enter it as a swap")  # fmt: skip
    columns = {"float_index": _texts(names, which)}
    for leg, default in (("fixed", "fixed_day_count"), ("float", "day_count")):
        months = table.parsed(f"{leg}_frequency", trade_words.frequency_months, 0)
        columns[f"{leg}_months"] = np.where(months > 0, months, usual(f"{leg}_months")[which])
        given = table.parsed(f"{leg}_day_count", lambda text: DAY_COUNTS.index(trade_words.day_count(text)), -1)
        defaults = np.array([DAY_COUNTS.index(name) for name in usual(default)])
        columns[f"{leg}_day_count"] = _texts(DAY_COUNTS, np.where(given >= 0, given, defaults[which]))
    return columns


def _codes(names: pa.Array) -> Ints:
    return np.asarray(names.dictionary_encode().indices.to_numpy(), dtype=np.int64)


def _identities(table: Table, as_of: Ints) -> dict[str, Any]:
    ids, parties, sets = table.names("trade_id"), table.names("counterparty"), table.names("netting_set", False)
    lines, alone = table.sheet.lines, as_mask(pc.equal(sets, ""))
    first = first_rows(_codes(ids), as_of)
    table.refuse((first != np.arange(table.size)) & as_mask(pc.not_equal(ids, "")), "trade_id", lambda row: (
        f"{quoted(ids[row].as_py())} is also in row {lines[first[row]]}; give each trade its own id"
    ), "twice")  # fmt: skip
    if alone.any():
        table.refuse(alone & as_mask(pc.is_in(ids, sets.filter(~alone).unique())), "trade_id",
                     "{} stands alone but is also a netting set's name; rename it, or fill in netting_set")  # fmt: skip
    owner, party = first_rows(_codes(sets), as_of), _codes(parties)
    table.refuse(~alone & (party != party[owner]), "counterparty", lambda row: (
        f"the netting set {quoted(sets[row].as_py())} has two counterparties, {quoted(parties[row].as_py())} here and "
        f"{quoted(parties[owner[row]].as_py())} in row {lines[owner[row]]}; give each its own netting set"
    ), "two counterparties")  # fmt: skip
    for name, cells in (("counterparty", parties), ("netting_set", sets)):
        _notice_lookalikes(table, name, cells.unique())
    if placeholders := set(
        sets.filter(~alone & table.is_("netting_set", r"-+|n/a|none|null|nan")).unique().to_pylist()
    ):
        table.findings.notice("netting", f"{table.sheet.label}: {some(sorted(map(quoted, placeholders)))} is taken as "
                              "a netting set's name; empty the cell if the trade stands alone")  # fmt: skip
    return {
        "trade_id": as_text(ids),
        "counterparty": as_text(parties),
        "netting_set": as_text(pc.if_else(alone, ids, sets)),
    }


def _notice_lookalikes(table: Table, name: str, distinct: pa.Array) -> None:
    first = first_rows(_codes(pc.replace_substring(pc.utf8_lower(distinct), " ", "")))
    if len(twins := np.flatnonzero(first != np.arange(len(first)))):
        pairs = [f"{quoted(distinct[first[n]].as_py())} and {quoted(distinct[n].as_py())}" for n in twins[:3]]
        message = f"{table.sheet.label}: in {name}, names that differ only in case or spaces are kept apart"
        table.findings.notice("netting", f"{message}: {'; '.join(pairs)}")
