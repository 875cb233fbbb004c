import pandas as pd

from scengen.cli.output import emit, print_summary
from tests.projects import run_project, swap


def test_the_summary_leads_with_a_large_counterparty_that_has_no_ead(tmp_path, capsys):
    short = {"start_date": "2017-09-14", "maturity_date": "2018-09-14", "notional": 100_000, "fixed_rate": -0.01}
    trades = [swap("T1", "LONG"), swap("T2", "BRIEF", **short)]
    print_summary(run_project(tmp_path, trades, simulation={"paths": 64, "grid": ["3M"]}))
    _, *rows = capsys.readouterr().out.splitlines()
    assert [row.split()[1] for row in rows] == ["CP-LONG", "CP-BRIEF"]


def test_an_empty_text_is_shown_as_a_blank(capsys):
    emit(pd.DataFrame({"trade_id": ["T1", None], "ead": [1.0, 2.0]}))
    assert capsys.readouterr().out.split() == ["trade_id", "ead", "T1", "1", "2"]
