"""Every term is valued or refused, and terms that make no sense get the row and the remedy."""

import pandas as pd
import pytest

from scengen.config.loading import load_config
from scengen.config.schema import Config
from scengen.errors import InputError
from scengen.examples.bank import write_bank
from scengen.inputs.book.trades import read_candidates
from scengen.inputs.loader import load_project
from scengen.products.optional_terms import OPTIONAL_TERMS
from tests.builders import read_trades
from tests.inputs.book.test_trades import FLOATING_LEG, FORWARD, SWAP, SWAPTION, book
from tests.projects import swap

CALLABLE = {"callable_by": "bank", "first_call_date": "2022-01-02"}
NDF = FORWARD | {"fixing_date": "2028-12-28", "settlement_currency": "EUR"}
FX_SWAP = FORWARD | {"type": "fx-swap", "near_rate": "1.17"}
EUROS = FLOATING_LEG | {"trade_id": "X", "exchange": "both"}
DOLLARS = EUROS | {"currency": "USD", "float_index": "SOFR", "direction": "receive", "notional_reset": "true"}
ADD_ON = {"market_value": "1000", "asset_class": "rates"}


def refusal(*changes):
    with pytest.raises(InputError) as error:
        read_trades(SWAP | {"trade_id": f"T{n}"} | change for n, change in enumerate(changes, 1))
    return "\n".join(error.value.args)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ([CALLABLE | {"first_call_date": "2022-03-02"}], "such as 2022-01-03 or 2023-01-02"),
        ([CALLABLE | {"first_call_date": "2029-01-02"}], "not between start_date and maturity_date"),
        ([CALLABLE | {"first_call_date": ""}], "needs the start of the first period"),
        ([CALLABLE | {"callable_by": ""}], "who may cancel"),
        ([CALLABLE | {"callable_by": "both"}], "write bank or counterparty"),
        ([CALLABLE | {"exercise_frequency": "18M"}], "not a whole number of the fixed leg's periods"),
        ([CALLABLE | {"fixed_frequency": "3M"}], "in the middle of a floating period"),
        ([{"type": "Callable Swap"}], "who may cancel"),
        ([SWAPTION | {"exercise_frequency": "1Y"}], "set exercise to bermudan"),
        ([SWAPTION | {"type": "Bermudan Swaption", "exercise": "european"}], "contradicts the row's type"),
        ([{"index_floor": "0.02", "index_cap": "0.01"}], "is above index_cap"),
        ([{"averaging": "simple"}], "for an overnight index only"),
        ([{"break_date": "2024-01-02"}], "write mandatory or optional"),
        ([{"break_type": "mandatory"}], "needs its break_date"),
        ([{"break_date": "2034-01-02", "break_type": "mandatory"}], "after the trade's maturity_date"),
        ([DOLLARS], "needs a leg in another currency"),
        ([EUROS | {"notional_reset": "true"}, DOLLARS], "mark only the leg that resets"),
        ([EUROS, DOLLARS | {"exchange": ""}], "set exchange to both or final"),
        ([FORWARD | {"type": "NDF"}], "needs fixing_date and settlement_currency"),
        ([FORWARD | {"settlement": "cash"}], "needs fixing_date and settlement_currency"),
        ([NDF | {"fixing_date": "2029-01-03"}], "after maturity_date"),
        ([FX_SWAP | {"near_rate": ""}], "the rate of its first exchange"),
        ([FX_SWAP | {"near_rate": "0.83"}], "write it as USD per EUR"),
        ([EUROS | {"status": "cancelled"}, DOLLARS | {"notional_reset": ""}], "give each leg its status"),
    ],
)
def test_terms_that_make_no_sense_are_refused_with_the_row_and_the_remedy(changes, fault):
    message = refusal(*changes)
    assert fault in message
    assert ", row " in message
    assert "add-on" not in message


UNVALUED = [
    {"floor_rate": "0"},
    {"Cap Strike": "0"},
    {"Termination Date": "2024-01-02"},
    {"earlyterminationdate": "2024-01-02"},
    {"Puttable": "Y"},
    {"callable": "yes"},
    {"Reset Type": "arrears"},
    {"Near Leg Date": "2019-01-02"},
    {"KO Level": "1.3"},
    {"Style": "Asian"},
    {"type": "Inflation Swap"},
    {"float_index": "EUR-CMS-10Y"},
    {"fixed_day_count": "BUS/252"},
    {"near_rate": "1.1"},
    {"settlement_currency": "USD"},
    FORWARD | {"Deliverable": "No"},
    FORWARD | {"type": "fx-option", "position": "long", "Option Style": "American"},
    SWAPTION | {"exercise": "american"},
    SWAPTION | {"index_floor": "0"},
    FLOATING_LEG | CALLABLE,
    CALLABLE | {"index_floor": "0"},
]


@pytest.mark.parametrize("terms", UNVALUED)
def test_a_term_that_cannot_be_valued_is_refused_by_its_trades_id(terms):
    message = refusal({}, terms)
    assert "row 2" in message
    assert "It concerns 'T2'." in message


def test_each_of_those_can_have_an_add_on_instead(desk):
    project = desk.load("unsupported=add-on", trades=book({}, *(terms | ADD_ON for terms in UNVALUED)))
    assert list(project.trades["trade_id"]) == ["T1"]
    assert list(project.set_aside["treatment"]) == ["add-on"] * len(UNVALUED)
    assert project.set_aside["reason"].iloc[0] == "floor_rate: '0' looks like a term that cannot be valued"


@pytest.mark.parametrize(
    ("terms", "fault"),
    [
        ({"type": "CMS Swap", "asset_class": "rates"}, "its add-on needs market_value"),
        (ADD_ON | {"type": "TRS", "asset_class": "equity"}, "write rates or fx"),
        (ADD_ON | {"index_floor": "0.02", "index_cap": "0.01"}, "is above index_cap"),
        (ADD_ON | {"start_date": "2019-13-45"}, "start_date"),
        (ADD_ON | {"type": "CMS Swap", "trade_id": "N"}, "is also a netting set's name"),
    ],
)
def test_an_add_on_hides_no_fault(desk, terms, fault):
    assert fault in desk.faults("unsupported=add-on", trades=book({}, terms))


def test_a_swap_rate_is_not_valued_as_a_deposit_even_if_the_config_defines_it(desk):
    for name, tenor in (("EUR-CMS10", "6M"), ("MINE", "10Y")):
        defined = f"indices={{{name}: {{tenor: {tenor}, calendar: TARGET, day_count: ACT/360}}}}"
        for fault in (desk.faults(defined, trades=book({"float_index": name})), refusal({"float_index": "CMS 10Y"})):
            assert "is a swap rate" in fault
            assert "`indices:`" not in fault


def test_columns_that_say_no_leave_the_book_and_so_its_key_as_it_was():
    says_no = {
        "exercise": "European", "callable_by": "none", "index_floor": "", "averaging": "compounded", "status": "Live",
        "break_date": "2024-01-02", "break_type": "optional", "notional_reset": "N", "Barrier": "no", "Gearing": "",
        "Termination Date": SWAP["maturity_date"], "settlement_currency": "eur", "asset_class": "Commodity",
    }  # fmt: skip
    trades = read_trades([SWAP | says_no])
    pd.testing.assert_frame_equal(trades, read_trades([SWAP]))
    assert not set(trades) & set(OPTIONAL_TERMS)


@pytest.mark.parametrize(
    "cells",
    [
        {"Settlement Currency": "eur", "currency": ""},
        {"Mandatory Clearing": "yes", "CMS ID": "77", "Last touched by": "desk", "Payoff": "Vanilla"},
    ],
)
def test_a_back_offices_columns_do_not_stop_a_plain_swap(cells):
    assert len(read_candidates(pd.DataFrame([swap("X") | cells]), Config(currency="EUR"))) == 1


def test_a_back_offices_word_hides_no_term():
    with pytest.raises(InputError, match="looks like a term"):
        read_candidates(pd.DataFrame([swap("X") | {"Barrier (clearing)": 0.04}]), Config(currency="EUR"))


def test_a_trade_that_has_ended_is_left_out_whatever_else_its_row_says(desk):
    rows = book({"status": "CANCELLED", "type": "CMS", "notional": "?"}, {"trade_id": "T1"}, {"status": "Novated"})
    project = desk.load(trades=rows, notionals="trade_id,date,notional\nT1,2024-01-02,5m\n")
    assert project.trades[["trade_id", "row"]].to_numpy().tolist() == [["T1", 3], ["T3", 4]]
    assert len(project.notionals) == 1
    assert {"ended-trades", "unknown-status"} <= {notice.topic for notice in project.notices}


@pytest.mark.parametrize("values", [("5", ""), ("", "5"), ("5", "5"), ("105", "-100")])
def test_legs_give_their_own_market_values_or_their_trades(values):
    legs = [SWAP | terms | {"market_value": value} for terms, value in zip((EUROS, DOLLARS), values, strict=True)]
    assert list(read_trades(legs)["market_value"]) == [5, 5]


def test_the_bank_example_has_each_of_these_terms_and_accounts_for_every_row(tmp_path):
    write_bank(tmp_path)
    project = load_project(load_config(tmp_path / "scengen.yaml"), tmp_path)
    assert set(OPTIONAL_TERMS) - set(project.trades) == {"index_cap", "posts_under", "market_value"}
    assert sorted(project.set_aside["treatment"]) == ["add-on", "left-out"]
    in_file = pd.read_csv(tmp_path / "trades.csv")["trade_id"]
    assert sorted([*project.trades["trade_id"], *project.set_aside["trade_id"]]) == sorted(in_file)
