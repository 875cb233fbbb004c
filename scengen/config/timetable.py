"""The config's `schedule`: when the served deployment runs, and which month-end such a run may expect."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from scengen.config_fields import Section
from scengen.market.calendars import calendar
from scengen.market.dates import day_number, to_date

_YEARS_OF_HOLIDAYS = 10  # as many as fit the length that Prefect allows a rule
_MONTH_END_DAYS = 3  # a snapshot from one of a month's last business days counts, as desks keep their own holidays


class Timetable(Section):
    business_day: int = Field(2, ge=1, le=15)
    time: str = "06:00"
    timezone: str = "UTC"
    rrule: str | None = Field(None, max_length=2000)

    @field_validator("time", mode="before")
    @classmethod
    def _time_of_day(cls, time: object) -> str:
        if not re.fullmatch("([01]?[0-9]|2[0-3]):[0-5][0-9]", str(time)):
            raise ValueError("write hours and minutes, such as 06:30 or 18:00")
        return str(time).zfill(5)

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name[:60]!r} is not a time zone; write a name such as UTC or Europe/Berlin") from None
        return name

    @field_validator("rrule")
    @classmethod
    def _readable_rule(cls, rule: str | None) -> str | None:
        from dateutil.rrule import rrulestr  # type: ignore[import-untyped,unused-ignore]

        advice = "write an iCalendar rule, such as FREQ=DAILY;BYHOUR=6"
        if rule is not None:
            try:
                rrulestr(rule)
            except (ValueError, TypeError, KeyError, OverflowError):
                raise ValueError(f"is not understood; {advice}") from None
            if re.search("INTERVAL=(0+(?![0-9])|-)", rule, re.IGNORECASE):
                raise ValueError(f"its INTERVAL must be 1 or more; {advice}")
        return rule

    def rule(self, holidays: str, today: date) -> str:
        """As iCalendar text: the nth weekday of every month, moved in the months where a holiday comes first."""
        if self.rrule:
            return self.rrule
        months = [_first_of_month(today, ahead) for ahead in range(12 * _YEARS_OF_HOLIDAYS)]
        days = [(self._run_day("WEEKENDS", month), self._run_day(holidays, month)) for month in months]
        moved = [(weekday, business_day) for weekday, business_day in days if weekday != business_day]

        def stamps(days: Iterable[date]) -> str:
            return ",".join(f"{day:%Y%m%d}T{self.time.replace(':', '')}00" for day in days)

        lines = [
            f"DTSTART:{stamps(months[:1])}",
            f"RRULE:FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS={self.business_day}",
        ]
        if moved:
            lines += [f"EXDATE:{stamps(old for old, _ in moved)}", f"RDATE:{stamps(new for _, new in moved)}"]
        return "\n".join(lines)

    def due(self, holidays: str, moment: datetime) -> tuple[date, date]:
        """The first and last date of a snapshot that stands for the month-end due at that moment.

        It is last month's; but under a rule of the user's own, which may fire daily, only from `business_day` on.
        """
        today = moment.astimezone(ZoneInfo(self.timezone)).date()
        early = self.rrule is not None and today < self._run_day(holidays, _first_of_month(today))
        following = _first_of_month(today, -1 if early else 0)
        return _business_day(holidays, following, -_MONTH_END_DAYS), following - timedelta(days=1)

    def _run_day(self, holidays: str, month: date) -> date:
        return _business_day(holidays, month, self.business_day - 1)


def _first_of_month(day: date, months_later: int = 0) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def _business_day(holidays: str, start: date, count: int) -> date:
    """Counted from the first business day on or after `start`."""
    days = calendar(holidays)
    return to_date(int(days.open_days[days.position(day_number(start)) + count]))
