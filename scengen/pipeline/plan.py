"""The one plan of stages: ingest → calibrate → simulate → revalue → attribute → aggregate."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import pairwise

from scengen.errors import InputError, Notice
from scengen.market.dates import day_number
from scengen.pipeline.keys import key
from scengen.pipeline.runner import StageRunner
from scengen.pipeline.sources import BookVersion, Sources
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages import attribution, backtest, calibration, cube, exposure, ingest, stability
from scengen.results.stored_month import StoredMonth
from scengen.simulation.grid import grid_days
from scengen.store.objects import StoredObject
from scengen.store.record import MonthRecord

# Rough seconds on one core. They decide only whether a cluster is worth starting.
_PER_FIT = {"given": 0.005, "swaptions": 0.04, "history": 0.3}
_PER_DATE, _PER_PATH_AND_DATE, _PER_SET_PATH_AND_DATE, _PER_TRADE = 0.002, 1e-6, 2e-8, 3e-5


class Plan:
    """`entries` are the month-ends and models still standing; one that fails or is not wanted drops out."""

    def __init__(self, sources: Sources, scheduler: StageRunner) -> None:
        self.sources, self.scheduler, self.config = sources, scheduler, sources.config
        self.entries: list[MonthRecord] = []
        self.objects: dict[str, str] = {}
        self.notices: list[Notice] = []
        self._quotes = {str(as_of): quotes for as_of, quotes in sources.project.months.items()}
        self._markets: dict[str, StoredObject] = {}
        self._speeds: dict[str, StoredObject] = {}
        self._books: dict[str, BookVersion] = {}

    def run(self) -> None:
        self._ingest()
        self._fit_speeds()
        self._advance("calibrate", self._calibration)
        self._advance("simulate", self._cube)
        self._advance("rates", self._rates)
        if self._books:
            self._advance("revalue", self._exposure)
            if self.config.attribution:
                self._attribute()

    def aggregate(self, with_backtest: bool) -> None:
        """A stored backtest of these very results is kept even when none is asked for."""
        level, store = self.config.exposure.quantile, self.scheduler.store
        inputs = (
            level,
            [{kind: name for kind, name in e.objects.items() if kind != "attribution"} for e in self.entries],
        )
        stages = [Stage("stability", inputs, partial(stability.store_stability, store, self.entries, level))]
        work = partial(backtest.store_backtest, list(map(self._case, self.entries)), level)
        test = Stage("backtest", inputs, work, seconds=0.1 * len(self.entries))
        if with_backtest or store.stored(test.name).is_whole():
            stages.append(test)
        for stage, stored in zip(stages, self.scheduler.ensure("aggregate", stages), strict=True):
            if stored:
                self.objects[stage.kind] = stored.name

    def _ingest(self) -> None:
        sources, project, scheduler = self.sources, self.sources.project, self.scheduler
        for day, error in project.bad_months.items():
            scheduler.fail(str(day), "", error)
        stages = [
            Stage(
                "market",
                (quotes, sources.rules_key),
                partial(ingest.store_market, quotes, sources.rules),
                as_of,
                seconds=0.03,
            )
            for as_of, quotes in self._quotes.items()
        ]
        for as_of, quotes in self._quotes.items() if len(project.trades) else ():
            try:
                self._books[as_of] = book = sources.book(sources.seen_on(quotes.as_of))
            except InputError as error:
                scheduler.fail(as_of, "", error)
                continue
            work = partial(ingest.store_book, book.trades, project.notionals, project.netting_sets)
            stages.append(Stage("book", (book.key, sources.terms_key), work))
        stages.append(Stage("fixings", project.fixings, partial(ingest.store_fixings, project.fixings)))
        # Every market is built even under --as-of: the first that builds is the one that speeds are fitted on.
        *stored, fixings = scheduler.ensure("ingest", stages, always=True)
        if fixings is None:
            raise scheduler.failures[-1].error
        self.objects["fixings"] = fixings.name
        self._markets = {as_of: market for as_of, market in zip(self._quotes, stored, strict=False) if market}
        books = dict(zip(self._books, stored[len(self._quotes) :], strict=True))
        for as_of, market in self._markets.items():
            if not len(project.trades) or books.get(as_of):
                self.entries += [self._entry(as_of, model, market, books.get(as_of)) for model in self.config.models]

    def _entry(self, as_of: str, model: str, market: StoredObject, book: StoredObject | None) -> MonthRecord:
        sources, spec, quotes = self.sources, self.config.models[model], self._quotes[as_of]
        entry = MonthRecord(as_of, model, spec.simulated_measure, {"market": market.name})
        entry.inputs = {"curves": key(quotes.curves), "market settings": sources.rules_key, "model settings": key(spec)}
        if spec.source == "swaptions":
            entry.inputs["swaption quotes"] = key(quotes.swaptions)
        if book:
            entry.objects["book"], entry.seen_on = book.name, day_number(sources.seen_on(quotes.as_of))
            entry.inputs |= {
                "trades": self._books[as_of].key,
                "netting-set terms": sources.terms_key,
                "book date": str(entry.seen_on),
                "fixings": sources.fixings_key(quotes.as_of, self._books[as_of]),
            }
        return entry

    def _fit_speeds(self) -> None:
        """Under `speeds: once`, on the first month-end that has what the fit needs."""
        stages, anchors = [], []
        for name, spec in self.config.models.items():
            usable = [as_of for as_of in self._markets if spec.source != "swaptions" or self._quotes[as_of].swaptions]
            if spec.source != "given" and spec.calibration.speeds == "once" and usable:
                market, history = self._markets[usable[0]], self.sources.history(spec, date.fromisoformat(usable[0]))
                inputs = spec, history or market.name
                work = partial(calibration.store_speeds, spec, market, history)
                stages.append(Stage("speeds", inputs, work, model=name, seconds=10 * _PER_FIT[spec.source]))
                anchors.append(usable[0])
        first = str(min([*self.sources.project.months, *self.sources.project.bad_months]))
        for stage, anchor, stored in zip(stages, anchors, self.scheduler.ensure("fit speeds", stages), strict=True):
            if stored is None:
                self.entries = [entry for entry in self.entries if entry.model != stage.model]
                continue
            self._speeds[stage.model] = stored
            self.notices += [replace(notice, as_of=anchor, model=stage.model) for notice in stored.notices]
            if anchor != first:
                message = (
                    f"The speeds were fitted on {anchor}, because the first month-end, {first}, could not be used."
                )
                self.notices.append(Notice("later-speeds", message, model=stage.model))

    def _advance(self, phase: str, stage_of: Callable[[MonthRecord], Stage]) -> None:
        planned = []
        for entry in self.entries:
            try:
                planned.append((entry, replace(stage_of(entry), as_of=entry.as_of, model=entry.model)))
            except InputError as error:
                self.scheduler.fail(entry.as_of, entry.model, error)
        self.entries = []
        for (entry, stage), stored in zip(planned, self.scheduler.ensure(phase, [s for _, s in planned]), strict=True):
            if stored:
                entry.objects[stage.kind] = stored.name
                self.entries.append(entry)

    def _case(self, entry: MonthRecord) -> StoredMonth:
        return StoredMonth(
            self.scheduler.store, entry, self.objects["fixings"], self.config.missing_fixings == "estimate"
        )

    def _calibration(self, entry: MonthRecord) -> Stage:
        spec, market, speeds = self.config.models[entry.model], self._markets[entry.as_of], None
        history = self.sources.history(spec, date.fromisoformat(entry.as_of))
        if history:
            entry.inputs["history"] = key(history)
        if entry.model in self._speeds:
            entry.objects["speeds"], speeds = self._speeds[entry.model].name, self._speeds[entry.model].info
            entry.inputs["speeds fitted on the first month-end"] = key(speeds)
        work = partial(calibration.store_calibration, spec, market, history, speeds)
        seconds = _PER_FIT[spec.source] * (1 if speeds else 10)
        return Stage("calibration", (spec, market.name, entry.inputs.get("history"), speeds), work, seconds=seconds)

    def _cube(self, entry: MonthRecord) -> Stage:
        """Keyed on the fitted parameters themselves, so a corrected quote that leaves them alone simulates nothing."""
        settings, case = self.config.simulation, self._case(entry)
        book_days = self._books[entry.as_of].ends - entry.seen_on if self._books else 0
        days = grid_days(settings.grid, day_number(date.fromisoformat(entry.as_of)), book_days)
        entry.inputs["parameters"] = key(case.stored("calibration").info["parameters"])
        entry.inputs["simulation settings"] = key(days, settings.paths, settings.seed, settings.draws, settings.tenors)
        inputs = [entry.inputs[name] for name in ("curves", "market settings", "parameters", "simulation settings")]
        seconds = len(days) * (_PER_DATE + settings.paths * _PER_PATH_AND_DATE / 2)
        return Stage("cube", inputs, partial(cube.store_cube, case, days, settings), seconds=seconds)

    def _rates(self, entry: MonthRecord) -> Stage:
        level = self.config.exposure.quantile
        entry.inputs["exposure settings"] = key(self.config.exposure)
        work = partial(cube.store_rates, self._case(entry), level)
        return Stage("rates", (entry.objects["cube"], level), work, seconds=self._revaluation_seconds(entry, 0) / 5)

    def _exposure(self, entry: MonthRecord) -> Stage:
        case, settings = self._case(entry), self.config.exposure
        inputs = [entry.objects["cube"], entry.objects["book"], entry.seen_on, entry.inputs["fixings"], vars(settings)]
        work = partial(exposure.store_exposure, case, settings, len(self.scheduler.chosen) or len(self._markets))
        return Stage("exposure", inputs, work, seconds=self._revaluation_seconds(entry, 1))

    def _revaluation_seconds(self, entry: MonthRecord, books: int) -> float:
        case = self._case(entry)
        (days, draws), book = case.grid(), case.stored("book").info if books else {"sets": 0, "trades": 0}
        per_date = _PER_DATE + draws.paths * (_PER_PATH_AND_DATE + book["sets"] * _PER_SET_PATH_AND_DATE)
        return float(len(days) * per_date + book["trades"] * _PER_TRADE)

    def _attribute(self) -> None:
        project, standing = self.sources.project, {(entry.as_of, entry.model): entry for entry in self.entries}
        stages, targets = [], []
        for months in pairwise(map(str, sorted([*project.months, *project.bad_months]))):
            for model, spec in self.config.models.items():
                if (before := standing.get((months[0], model))) and (after := standing.get((months[1], model))):
                    cases, quotes = (
                        (self._case(before), self._case(after)),
                        (self._quotes[months[0]], self._quotes[months[1]]),
                    )
                    change = attribution.Change(cases, quotes, spec, self.sources.rules, self.config.exposure.alpha)
                    inputs = [entry.objects[kind] for entry in (before, after) for kind in ("calibration", "exposure")]
                    work, seconds = partial(attribution.store_attribution, change), self._revaluation_seconds(after, 1)
                    stages.append(Stage("attribution", inputs, work, after.as_of, model, seconds))
                    targets.append(after)
        for entry, stored in zip(targets, self.scheduler.ensure("attribute", stages), strict=True):
            if stored:
                entry.objects["attribution"] = stored.name
