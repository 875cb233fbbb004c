import pytest

from scengen.config.loading import load_config
from scengen.inputs.loader import load_project
from scengen.pipeline.sources import Sources
from tests.projects import MONTH_ENDS, write_project


@pytest.mark.parametrize(
    ("settings", "day"), [({}, MONTH_ENDS[-1]), ({"portfolio": "frozen", "book_date": MONTH_ENDS[0]}, MONTH_ENDS[0])]
)
def test_the_notice_names_the_day_on_which_an_undated_balance_counts(tmp_path, settings, day):
    terms = [{"netting_set": "A", "threshold": 0, "collateral_balance": 1e6}]
    config = load_config(write_project(tmp_path, months=MONTH_ENDS, netting_sets=terms, **settings))
    project = load_project(config, tmp_path)
    held_on = [as_of for as_of in MONTH_ENDS if Sources(project).book(as_of).terms["collateral_balance"].notna().any()]
    assert held_on == [day]
    assert any(f"counts on {day} alone" in notice.message for notice in project.notices)
