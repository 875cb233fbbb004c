"""What the plan needs to know of the dates that it does not compute."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from scengen.config.schema import Config
from scengen.errors import Notice
from scengen.market.quotes import SnapshotQuotes
from scengen.pipeline.keys import key
from scengen.pipeline.revisions import TOPICS
from scengen.pipeline.sources import UsableFixings, indices_of
from scengen.results.book_files import read_sets
from scengen.results.methods import is_todays
from scengen.store.objects import StoredObject
from scengen.store.record import MonthRecord, RunRecord
from scengen.store.store import Store

QUOTES = "quotes.json"  # in a market's object
_DECIDE_THE_PATHS = ("paths", "seed", "draws", "grid")


@dataclass(frozen=True)
class CarriedDates:
    """Their records and notices are those of the run before."""

    months: list[MonthRecord] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    sealed: frozenset[str] = frozenset()
    settled: frozenset[str] = frozenset()
    simulations: dict[str, dict[str, Any]] = field(default_factory=dict)  # the settings of each sealed date

    @classmethod
    def of(cls, previous: RunRecord | None, settled: Collection[str] = ()) -> "CarriedDates":
        if previous is None:
            return cls()
        dates = {*previous.sealed, *settled}
        months = [month for month in previous.entries if month.as_of in dates]
        notices = [notice for notice in previous.notices if notice.as_of in dates and notice.topic not in TOPICS]
        simulations = {day: previous.config_on(day)["simulation"] for day in previous.sealed}
        return cls(months, notices, frozenset(previous.sealed), frozenset(settled), simulations)

    def fixings(self, store: Store, month: MonthRecord, until: str, latest: str) -> tuple[str, UsableFixings]:
        """A sealed book's stored fixings, and which of them it can use. On a later day they are the `latest`."""
        name, book = month.objects["fixings"] if until == month.as_of else latest, store.stored(month.objects["book"])
        trades, _ = read_sets(book, range(book.info["sets"]))
        return name, UsableFixings.among(store.stored(name).table("fixings"), indices_of(trades), until)

    def is_comparable(self, month: MonthRecord, config: Config) -> bool:
        """Whether its figures were made as today's are. Only a sealed date's can have been made in another way."""
        if month.as_of not in self.sealed:
            return True
        now, then = config.simulation.model_dump(mode="json"), self.simulations[month.as_of]
        if any(now[name] != then.get(name) for name in _DECIDE_THE_PATHS):
            return False
        settings = {"model settings": key(config.models[month.model]), "exposure settings": key(config.exposure)}
        return "exposure" in month.objects and is_todays(month.methods) and settings.items() <= month.inputs.items()

    @cached_property
    def dates(self) -> frozenset[str]:
        return self.sealed | self.settled


def quotes_as_json(quotes: SnapshotQuotes) -> bytes:
    """Once a date is sealed its files may change or go, and the next date's attribution still needs its quotes."""
    return _form_of_quotes().dump_json([quotes])


def stored_quotes(market: StoredObject) -> SnapshotQuotes | None:
    """None if another release stored the market, in a form that this one does not know or without its quotes."""
    try:
        return _form_of_quotes().validate_json(market.read(QUOTES))[0] if QUOTES in market.files else None
    except ValidationError:
        return None


@cache
def _form_of_quotes() -> TypeAdapter[list[SnapshotQuotes]]:
    # In a list, because pydantic takes no settings for a plain dataclass.
    return TypeAdapter(list[SnapshotQuotes], config=ConfigDict(ser_json_inf_nan="constants"))
