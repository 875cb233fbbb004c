"""The usual ways of writing day counts, frequencies and a trade's other terms."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from scengen.errors import InputError
from scengen.market.calendars import CALENDARS
from scengen.market.dates import Tenor
from scengen.market.schedule import IMM_ROLL, LAST_DAY_ROLL, ONE_PERIOD, USUAL_ROLL
from scengen.products.catalogue import TYPES
from scengen.tables.findings import quoted
from scengen.tables.layout import spellings_of, squeezed

T = TypeVar("T")

LONGEST_PERIOD_MONTHS = 120

# Patterns for a whole cell, in either case.
SAYS_NOTHING = r"|-+|–|—|\.|no?|false|none|null|n/?a|n\.a\.?|nan|nat|nd|<na>"
SAYS_NO = rf"{SAYS_NOTHING}|f|0([.,]0*)?"
DAILY = "daily|1d|o/?n|overnight"
LIVE = "live|active|open|new|alive|valid|validated|verified|confirmed|booked|amended|outstanding"


def _one_of(what: str, remedy: str, meanings: Mapping[T, str]) -> Callable[[str], T]:
    spellings = spellings_of(meanings)

    def meaning(text: str) -> T:
        # Squeezing would turn -1 into 1.
        if squeezed(text) not in spellings or text.startswith("-"):
            raise InputError(f"{quoted(text)} is not {what}; write {remedy}")
        return spellings[squeezed(text)]

    return meaning


direction = _one_of(
    "a direction",
    "pay or receive, for the fixed leg",
    {
        1: "pay, payer, p, pays, pay fixed, pay fix, payer swap, fixed payer, receive float, receive floating",
        -1: "receive, receiver, r, rec, recv, rcv, receives, receive fixed, rec fixed, rec fix, receiver swap,"
        "fixed receiver, pay float, pay floating",
    },
)
leg_direction = _one_of(
    "a direction",
    "pay or receive, for this row",
    {
        1: "pay, payer, p, pays, paid, pay fixed, pay fix, pay float, pay floating",
        -1: "receive, receiver, r, rec, recv, rcv, receives, received, receive fixed, rec fixed, rec fix,"
        "receive float, receive floating",
    },
)
position = _one_of(
    "a position", "long or short", {1: "long, l, buy, bought, buyer", -1: "short, s, sell, sold, seller"}
)
physical = _one_of(
    "a kind of settlement",
    "physical or cash",
    {True: "physical, physically settled, delivery, swap", False: "cash, cash settled"},
)
yes_or_no = _one_of("a yes or no", "true or false", {True: "true, yes, y, t, 1, eom", False: "false, no, n, f, 0"})
trade_type = _one_of(
    "a type of trade that can be valued",
    f"one of {', '.join(TYPES)}; for a basis or cross-currency swap, write a row of type leg for each leg",
    {name: f"{name}, {record.spellings}" for name, record in TYPES.items()},
)
exercise = _one_of(
    "a style of exercise that can be valued",
    "european or bermudan",
    {"european": "european, euro, eur, e", "bermudan": "bermudan, bermuda, berm, b"},
)
caller = _one_of(
    "a party that may cancel",
    "bank or counterparty",
    {"bank": "bank, us, we, own, self", "counterparty": "counterparty, cpty, cp, client, customer, them"},
)
MANDATORY = "mandatory, m, compulsory"
mandatory = _one_of("a kind of break", "mandatory or optional", {True: MANDATORY, False: "optional, o, mutual"})
averaging = _one_of(
    "a way to average an overnight rate",
    "compounded or simple",
    {"compounded": "compounded, compound, compounding", "simple": "simple, arithmetic, average, averaged, weighted"},
)
asset_class = _one_of(
    "an asset class with an add-on",
    "rates or fx",
    {"rates": "rates, rate, ir, interest rate, interest rates, inflation", "fx": "fx, forex, foreign exchange"},
)
day_count = _one_of(
    "a known day count",
    "ACT/360, ACT/365F, 30/360, 30E/360 or ACT/ACT",
    {
        "ACT/360": "ACT/360, A360, Actual/360",
        "ACT/365F": "ACT/365F, ACT/365, A365, A365F, Actual/365, Actual/365F, ACT/365 Fixed, Actual/365 Fixed",
        "30/360": "30/360, bond basis, 30/360 bond basis, 30/360 ISDA, 30A/360, 360/360, Thirty360",
        "30E/360": "30E/360, eurobond basis, 30E/360 eurobond basis, 30/360 ICMA, 30/360 ISMA, 30/360 European",
        "ACT/ACT": "ACT/ACT, Actual/Actual, ACT/ACT ISDA, Actual/Actual ISDA",
    },
)
stub = _one_of(
    "a kind of stub",
    "short-front, long-front, short-back or long-back",
    {
        "short-front": "short front, short initial, short first, short start, front short, front, initial, no stub",
        "long-front": "long front, long initial, long first, long start, front long",
        "short-back": "short back, short final, short last, short end, back short, back, final",
        "long-back": "long back, long final, long last, long end, back long",
    },
)
business_day = _one_of(
    "a known business-day rule",
    "modified-following, following, preceding or unadjusted",
    {
        "modified-following": "modified following, mf, mod following, mod fol, mod foll, modified",
        "following": "following, f, fol, foll",
        "preceding": "preceding, p, prec, previous",
        "unadjusted": "unadjusted, u, unadj, no adjustment, no adjust, not adjusted",
    },
)
amortisation = _one_of(
    "a way to treat a notional step inside a period",
    "period or accrue, and give the steps themselves under `notionals:`",
    {"period": "period, next period", "accrue": "accrue, accrued, accrual, daily"},
)
_exchange = _one_of(
    "a kind of notional exchange",
    "none, final or both",
    {"none": "no, n, false", "final": "final, end, maturity, at maturity", "both": "both, initial and final"},
)
_ENDINGS = spellings_of(
    {
        "cancelled": "cancelled, canceled, cancel, cxl, void, voided, deleted",
        "terminated": "terminated, unwound, dead",
        "matured": "matured, expired",
    }
)
_ROLLS = spellings_of({IMM_ROLL: "imm, third wednesday", LAST_DAY_ROLL: "eom, end of month", USUAL_ROLL: "standard"})
_CENTRES = spellings_of(
    {
        "TARGET": "TARGET2, T2, EUTA, TGT",
        "US-GOVERNMENT-SECURITIES": "USGS",
        "NEW-YORK": "USNY, NY, NYC, NYB",
        "LONDON": "GBLO, LON, LDN, LNB",
        "ZURICH": "CHZU, ZUR",
        "TOKYO": "JPTO, TKY, TOK",
        "TORONTO": "CATO, TOR",
        "SYDNEY": "AUSY, SYD",
        "STOCKHOLM": "SEST",
        "OSLO": "NOOS",
        "COPENHAGEN": "DKCO",
        "WARSAW": "PLWA",
        "PRAGUE": "CZPR",
    }
) | {squeezed(name): name for name in CALENDARS}
_FREQUENCIES = spellings_of(
    {
        12: "annual, annually, yearly, a, y, ann, pa",
        6: "semi, semiannual, semiannually, half yearly, s, sa",
        3: "quarterly, quarter, q, qtr",
        1: "monthly, m",
        ONE_PERIOD: "term, t, 1t, once, at maturity, maturity, zero coupon, zc, single, bullet",
    }
)


def frequency_months(text: str) -> int:
    if squeezed(text) in _FREQUENCIES:
        return _FREQUENCIES[squeezed(text)]
    try:
        period = Tenor.parse(text)
    except InputError:
        period = Tenor()
    if period.days or not 1 <= period.months <= LONGEST_PERIOD_MONTHS:
        raise InputError(
            f"{quoted(text)} is not a frequency; write whole months from 1M to 10Y, or Annual, Semi, Quarterly, "
            "Monthly, or term for a single payment"
        )
    return period.months


def exchange(text: str) -> str:
    if re.search("reset|mtm|marktomarket", squeezed(text)):
        raise InputError(f"{quoted(text)} is no exchange; write both, and set notional_reset on the leg that resets")
    return _exchange(text)


def ending(text: str) -> str:
    """How a trade with that status has ended; empty for any other status."""
    return _ENDINGS.get(squeezed(text), "")


def roll(text: str) -> int:
    if squeezed(text) in _ROLLS:
        return _ROLLS[squeezed(text)]
    day = re.fullmatch(r"(?:day ?)?([0-9]{1,2})(?:\.0+|st|nd|rd|th)?", text.casefold())
    if not day or not 1 <= int(day[1]) <= LAST_DAY_ROLL:
        raise InputError(f"{quoted(text)} is not a roll; write imm, or a day of the month from 1 to 31")
    return int(day[1])


def calendar(text: str) -> str:
    centres = [_CENTRES.get(squeezed(part), "") for part in re.split(r"[+,;/&]", text)]
    if not all(centres):
        raise InputError(f"{quoted(text)} is not a known calendar; use {', '.join(CALENDARS)}, or several joined by +")
    return "+".join(sorted(set(centres)))
