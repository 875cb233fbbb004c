"""A whole run, whichever driver executes it: read, lock, follow the plan, publish."""

from datetime import date
from itertools import product
from pathlib import Path
from zoneinfo import ZoneInfo

from scengen.config.schema import Config
from scengen.engine.engine import Engine
from scengen.engine.progress import Progress
from scengen.errors import InputError, Notice, StoreError
from scengen.market.cadence import are_daily
from scengen.market.currencies import currency_calendar
from scengen.pipeline.carried.reading import Reading, read_inputs
from scengen.pipeline.carried.sealed import damaged_seals
from scengen.pipeline.driver import Driver, direct_driver
from scengen.pipeline.outcome import Outcome
from scengen.pipeline.request import Request
from scengen.pipeline.revisions import TOPICS
from scengen.pipeline.runner import Failure, StageRunner
from scengen.pipeline.sources import Sources
from scengen.pipeline.stages.costs import book_file_seconds, least_seconds_a_walk
from scengen.queries.results import Results
from scengen.store.location import Location
from scengen.store.lock import Lock, locked
from scengen.store.objects import DamageError
from scengen.store.record import RECORD, RunRecord
from scengen.store.store import Store


def execute(request: Request, driver: Driver = direct_driver) -> Outcome:
    request.refuse_unclear_cluster()
    (config, root), progress = request.settings(), Progress(request.quiet)
    with Engine(progress, request.workers, request.scheduler, request.worker_memory, root, request.dashboard) as engine:
        engine.prepare_for(book_file_seconds(_size_of_a_new_book(request, config, root)))
        reading = read_inputs(request, config, Store(root), _readable_record(Store(root)))
        store = Store.create(root)
        with locked(store, progress.say) as lock:
            previous = store.recover_record()
            if lock.waited or previous != reading.previous:  # another run may have published from newer inputs
                reading = read_inputs(request, request.settings()[0], store, previous)
            chosen = frozenset(map(str, request.as_of))
            runner = StageRunner(store, engine, driver, chosen, request.redo)
            store.drop_drafts()
            try:
                results, notices = _update_despite_damage(request, reading, runner, lock)
            finally:
                store.drop_drafts()
    progress.tell([notice for notice in notices if notice.topic != "failed"])
    return Outcome(results, notices, runner.failures + _overdue(request, reading.sources), runner.computed)


def _size_of_a_new_book(request: Request, config: Config, root: Location) -> int:
    """In bytes, if it is a local file that has changed since the store's last run. It is only a hint, so 0 in doubt."""
    if not (config.trades and root.local):
        return 0
    try:
        book, record = (request.config.parent / config.trades.path).stat(), Path(root.url, RECORD)
        return 0 if record.exists() and record.stat().st_mtime > book.st_mtime else book.st_size
    except (OSError, ValueError):
        return 0


def _update_despite_damage(
    request: Request, reading: Reading, runner: StageRunner, lock: Lock
) -> tuple[Results | None, list[Notice]]:
    """Reading marks the damage that it meets, so another pass rebuilds that. The same damage twice is an error."""
    met = set()
    runner.engine.prepare_for(_least_seconds(reading.sources, runner, reading.previous))
    while True:
        try:
            return _update(request, reading, runner, lock)
        except DamageError as error:
            if str(error) in met:
                raise StoreError(f"{error}, but it did not stay whole; check the disk or object store") from None
            met.add(str(error))
            runner.engine.progress.say(f"{error}. Doing so now.")
            runner.failures.clear()
            if reading.settled.dates:  # the damaged one is no longer among them
                reading = read_inputs(request, reading.sources.config, runner.store, reading.previous)


def _least_seconds(sources: Sources, runner: StageRunner, previous: RunRecord | None) -> float:
    """Of the dates and models that this run is to compute and the store does not show yet, with their scenarios."""
    config, shown = sources.config, {(month.as_of, month.model) for month in previous.entries} if previous else set()
    new = set(product(filter(runner.wants, sources.quotes), config.models)) - shown
    walks = len(new) + len(config.scenarios) * len({model for _, model in new})
    currencies = max((len(quotes.rates) for quotes in sources.quotes.values()), default=1)
    return walks * least_seconds_a_walk(currencies, bool(sources.project.netting_sets["threshold"].notna().any()))


def _update(request: Request, reading: Reading, runner: StageRunner, lock: Lock) -> tuple[Results | None, list[Notice]]:
    # The maths is loaded only now, while a cluster's workers load it too.
    from scengen.pipeline.plan import Plan
    from scengen.pipeline.publishing import adds_nothing, new_record, publish

    store, previous, plan = runner.store, reading.previous, Plan(reading.sources, runner, reading.carried)
    runner.failures += damaged_seals(store, reading.carried)
    plan.run()
    if not adds_nothing(plan, previous):
        plan.aggregate(request.backtest)
    if "stability" not in plan.objects:
        return None, plan.sources.project.notices
    record = new_record(store, plan, previous)
    publish(store, record, lock, changed=record is not previous)
    reading.settled.note(store, record, plan.sources.project)
    notices = [notice for notice in record.notices if record is not previous or notice.topic not in TOPICS]
    return Results(store, record), notices


def _overdue(request: Request, sources: Sources) -> list[Failure]:
    """A fault of this run and not of the results, so the store does not record it."""
    if request.scheduled is None:
        return []
    config, days = sources.config, list(map(date.fromisoformat, sources.month_ends))
    holidays = currency_calendar(config.currency, config.all_indices().values())
    first, last = config.schedule.due(holidays, request.scheduled, are_daily(days))
    if any(first <= day <= last for day in days):
        return []
    message = f"it is due, but there is no market dated {first} to {last}; add it to {config.market.path} and run again"
    is_daily = last == request.scheduled.astimezone(ZoneInfo(config.schedule.timezone)).date()
    return [Failure(str(first) if is_daily else f"{last:%Y-%m}", "", InputError(message))]


def _readable_record(store: Store) -> RunRecord | None:
    """Before the lock is held, and so only a guess."""
    try:
        return store.record()
    except (StoreError, OSError):
        return None
