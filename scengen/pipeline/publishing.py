"""Making a run's results the ones that the store shows."""

from dataclasses import replace
from datetime import UTC, datetime

from scengen.errors import Notice, ScengenError
from scengen.pipeline.carried.sealed import carried_notices
from scengen.pipeline.plan import Plan
from scengen.pipeline.revisions import TOPICS, input_hashes, revision_notices
from scengen.queries.results import Results
from scengen.results.methods import method_versions, software_versions
from scengen.store.lock import Lock
from scengen.store.record import MISSING_INPUTS, MonthRecord, RunRecord, kind_of
from scengen.store.store import REPORT, Store

_WITHOUT_OWN_NOTICES = ("book", "speeds")  # the plan gives the speeds' once, on their own month-end
_MODEL_FREE = (
    "matured-trades",
    "expired-swaptions",
    "borrowed-curve",
    "beyond-the-curve",
    "short-grid",
    "estimated-fixings",
    "pd-floor",
    "no-credit",
    "low-alpha",
    "defaulted",
    "short-margin-period",
)


def adds_nothing(plan: Plan, previous: RunRecord | None) -> bool:
    """Whether a failed run would only take results away. The last whole ones then stay."""
    standing, shown = (
        {name for month in months for name in month.objects.values()}
        for months in (plan.months, previous.entries if previous else [])
    )
    return not standing or (standing < shown and bool(plan.runner.failures))


def new_record(store: Store, plan: Plan, previous: RunRecord | None) -> RunRecord:
    """The previous record itself where nothing has changed."""
    computed = [month for month in plan.months if month.as_of not in plan.carried.dates]
    for month in computed:
        month.inputs, month.methods = input_hashes(store, plan.sources, month), method_versions()
    earlier = previous.kept_months() if previous else []
    standing = {(month.as_of, month.model) for month in plan.months}
    not_shown = [month for month in earlier if (month.as_of, month.model) not in standing]
    missing = [month for month in not_shown if month.as_of not in plan.sources.month_ends]
    withheld = [month for month in not_shown if month not in missing and month.model in plan.config.models]

    notices = [
        Notice("failed", f"Not computed: {failure.cause}", failure.as_of, failure.model)
        for failure in plan.runner.failures
    ]
    notices += [_missing_notice(as_of) for as_of in sorted({month.as_of for month in missing})]
    found = [*plan.sources.project.notices, *plan.notices, *_stage_notices(store, plan, computed)]
    notices += [notice for notice in found if notice.as_of not in plan.carried.dates]
    notices += carried_notices(store, plan.sources, plan.carried, previous) if previous else []
    config = plan.config.model_dump(mode="json", exclude={"store", "schedule"})
    if previous:
        lasting = [notice for notice in previous.notices if notice.topic not in TOPICS]
        same_results = previous.entries == plan.months and previous.objects == plan.objects
        if same_results and not previous.reopened and previous.config == config and set(lasting) == set(notices):
            return previous
    revisions = revision_notices(store, previous, computed) if previous else []
    changes = revisions + [_withheld_notice(store, month) for month in withheld]
    created = datetime.now(UTC).isoformat(timespec="seconds")
    # In the order of the dates, whichever were carried over.
    notices = changes + sorted(dict.fromkeys(notices), key=lambda notice: (notice.topic != "failed", notice.as_of))
    record = RunRecord(config, software_versions(), created, plan.months, plan.objects, notices, withheld, missing)
    record.files = plan.sources.project.files
    if previous:
        record.run, record.sealed = previous.run + 1, previous.sealed
        record.sealed_configs = {key: previous.sealed_configs[key] for key in previous.sealed.values()}
    else:
        record.run = max(store.history.numbers("files"), default=0) + 1
    return record


def publish(store: Store, record: RunRecord, lock: Lock, changed: bool) -> None:
    if not changed and (store.root / REPORT).exists():
        return
    try:
        report = report_of(store, record)
    except (ScengenError, OSError):
        raise
    except Exception as error:  # a fault in the page must not keep the figures from their readers
        lock.confirm()
        store.commit(record, None)
        raise ScengenError(f"the new results are stored, but their report could not be made ({error!r})") from error
    lock.confirm()
    if changed:
        store.commit(record, report)
    else:
        (store.root / REPORT).replace(report)


def report_of(store: Store, record: RunRecord) -> bytes:
    from scengen.report.page import render

    return render(Results(store, record)).encode()


def _missing_notice(as_of: str) -> Notice:
    message = (
        "Its inputs are gone, so its results are no longer shown. They are kept until the inputs are back, "
        f"or until `scengen clean STORE --forget {as_of}`."
    )
    return Notice(MISSING_INPUTS, message, as_of)


def _withheld_notice(store: Store, month: MonthRecord) -> Notice:
    whole = all(store.stored(name).is_whole() for name in month.objects.values())
    cause = "Its inputs have changed" if whole else "Its stored files are damaged"
    message = f"{cause} and it was not recomputed, so its earlier results are no longer shown."
    return Notice("withheld", message, month.as_of, month.model)


def _rests_on_model(notice: Notice, stored_name: str) -> bool:
    return kind_of(stored_name) != "market" and notice.topic not in _MODEL_FREE


def _stage_notices(store: Store, plan: Plan, months: list[MonthRecord]) -> list[Notice]:
    notices = [
        replace(notice, as_of=month.as_of, model=month.model if _rests_on_model(notice, name) else "")
        for month in months
        for name in month.objects.values()
        if kind_of(name) not in _WITHOUT_OWN_NOTICES
        for notice in store.stored(name).notices
    ]
    notices += [notice for name in plan.objects.values() for notice in store.stored(name).notices]
    return [notice for notice in dict.fromkeys(notices) if notice not in plan.notices]
