from datetime import UTC, date, datetime
from itertools import islice

import pytest
import QuantLib as ql
from dateutil.rrule import rrulestr

import scengen
from scengen.config.loading import load_config
from scengen.config.timetable import Timetable
from scengen.market.calendars import CALENDARS
from scengen.market.currencies import currency_calendar
from scengen.market.indices import BUILT_IN
from scengen.pipeline.request import Request
from scengen.pipeline.run import execute
from tests.projects import write_month, write_project


@pytest.mark.parametrize("business_day", [1, 2, 15])
def test_the_rule_gives_the_business_day_of_every_month(business_day):
    rule = Timetable(business_day=business_day, time="7:05").rule("TARGET", date(2024, 1, 20))
    eves = [ql.Date(1, 1 + month % 12, 2024 + month // 12) - 1 for month in range(120)]
    days = [ql.TARGET().advance(eve, business_day, ql.Days) for eve in eves]
    expected = [datetime(day.year(), day.month(), day.dayOfMonth(), 7, 5) for day in days]
    assert list(islice(rrulestr(rule), 120)) == expected


def test_the_rule_fits_prefects_limit_whatever_the_holidays():
    assert len(Timetable(business_day=15).rule("+".join(CALENDARS), date(2024, 1, 1))) <= 6500


def test_holidays_are_those_of_the_currency():
    found = [currency_calendar(currency, BUILT_IN.values()) for currency in ("EUR", "USD", "DKK", "ZAR")]
    assert found == ["TARGET", "US-GOVERNMENT-SECURITIES", "COPENHAGEN", "WEEKENDS"]


@pytest.mark.parametrize(
    ("settings", "moment", "first", "last"),
    [
        ({}, "2018-04-02T06:00Z", "2018-03-27", "2018-03-31"),  # Good Friday ends that March
        ({}, "2019-01-03T06:00Z", "2018-12-27", "2018-12-31"),
        ({"timezone": "Asia/Tokyo", "business_day": 1}, "2018-05-31T21:00Z", "2018-05-29", "2018-05-31"),
        ({"rrule": "FREQ=DAILY"}, "2018-05-02T06:00Z", "2018-03-27", "2018-03-31"),
        ({"rrule": "FREQ=DAILY"}, "2018-05-03T06:00Z", "2018-04-26", "2018-04-30"),
    ],
)
def test_which_month_end_is_due(settings, moment, first, last):
    assert tuple(map(str, Timetable(**settings).due("TARGET", datetime.fromisoformat(moment)))) == (first, last)


def test_a_mid_month_snapshot_does_not_stand_for_the_month_end(tmp_path):
    config = write_project(tmp_path, months=["2018-06-15"])
    request = Request(config, quiet=True, scheduled=datetime(2018, 7, 3, tzinfo=UTC))
    with pytest.raises(scengen.InputError, match=r"2018-06: it is due.*\nThe other month-ends are stored"):
        execute(request).checked()
    write_month(config, "2018-06-29")
    assert execute(request).checked().month_ends == ["2018-06-15", "2018-06-29"]


def test_a_change_of_schedule_changes_nothing_in_the_store(tmp_path):
    config, record = write_project(tmp_path), tmp_path / "store/run.json"
    scengen.run(config, quiet=True)
    before = record.stat().st_mtime_ns
    scengen.run(config, overrides={"schedule.business_day": 5}, quiet=True)
    assert record.stat().st_mtime_ns == before


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("time=6", "such as 06:30"),
        ("time=24:00", "such as 06:30"),
        ("timezone=Berlin", "Europe/Berlin"),
        ("timezone=Europe", "Europe/Berlin"),
        ("business_day=0", "1 or more"),
        ("rrule=0 6 2 * *", "iCalendar"),
        ("rrule=BYHOUR=6", "iCalendar"),
        ("rrule=FREQ=DAILY;INTERVAL=0", "1 or more"),
    ],
)
def test_a_faulty_schedule_gets_advice(tmp_path, setting, advice):
    (tmp_path / "scengen.yaml").write_text("currency: EUR\nschedule: {time: 18:30}")
    with pytest.raises(scengen.InputError, match=f"schedule.{setting.partition('=')[0]}: .*{advice}"):
        load_config(tmp_path / "scengen.yaml", [f"schedule.{setting}"])
