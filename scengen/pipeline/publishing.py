"""Making a run's results the ones that the store shows."""

from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

from scengen.errors import Notice
from scengen.pipeline.plan import Plan
from scengen.pipeline.revisions import TOPICS, input_hashes, revision_notices
from scengen.results.results import Results
from scengen.store.record import MonthRecord, RunRecord, kind_of
from scengen.store.store import REPORT, Store
from scengen.version import __version__

_WITHOUT_OWN_NOTICES = ("market", "book", "speeds")  # the plan gives the speeds' once, on their own month-end
_MODEL_FREE = (
    "matured-trades",
    "expired-swaptions",
    "borrowed-curve",
    "beyond-the-curve",
    "short-grid",
    "estimated-fixings",
    "pd-floor",
    "low-alpha",
    "defaulted",
    "coarse-grid",
    "short-margin-period",
)


def adds_nothing(plan: Plan, previous: RunRecord | None) -> bool:
    """Whether a failed run would only take results away. The last whole ones then stay."""
    standing, shown = (
        {name for month in entries for name in month.objects.values()}
        for entries in (plan.months, previous.entries if previous else [])
    )
    return not standing or (standing < shown and bool(plan.runner.failures))


def new_record(store: Store, plan: Plan, previous: RunRecord | None) -> RunRecord:
    """The previous record itself where nothing has changed."""
    project, standing = plan.sources.project, {(month.as_of, month.model) for month in plan.months}
    earlier = [*previous.withheld, *previous.entries] if previous else []
    months = plan.sources.month_ends
    for month in plan.months:
        month.inputs = input_hashes(store, plan.sources, month)
    withheld = [
        e for e in earlier if (e.as_of, e.model) not in standing and e.as_of in months and e.model in plan.config.models
    ]
    notices = [
        Notice("failed", f"Not computed: {failure.cause}", failure.as_of, failure.model)
        for failure in plan.runner.failures
    ]
    notices += [*project.notices, *plan.notices, *_stage_notices(store, plan)]
    config = plan.config.model_dump(mode="json", exclude={"store", "schedule"})
    if previous:
        lasting = [notice for notice in previous.notices if notice.topic not in TOPICS]
        if (previous.config, previous.entries, previous.objects, lasting) == (
            config,
            plan.months,
            plan.objects,
            notices,
        ):
            return previous
    changes = revision_notices(store, earlier, plan.months) + [_withheld_notice(store, month) for month in withheld]
    versions = {"scengen": __version__} | {
        name: version(name) for name in ("numpy", "scipy", "QuantLib", "dask", "zarr")
    }
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return RunRecord(config, versions, created, plan.months, plan.objects, changes + notices, withheld)


def publish(store: Store, record: RunRecord, changed: bool) -> None:
    """The report goes first and comes back last, so that it never shows other results than the tables."""
    report = store.root / REPORT
    if changed:
        store.commit(record)
    if not report.exists():
        from scengen.report.page import render

        report.replace(render(Results(store, record)).encode())


def _withheld_notice(store: Store, month: MonthRecord) -> Notice:
    whole = all(store.stored(name).is_whole() for name in month.objects.values())
    cause = "Its inputs have changed" if whole else "Its stored files are damaged"
    message = f"{cause} and it was not recomputed, so its earlier results are no longer shown."
    return Notice("withheld", message, month.as_of, month.model)


def _stage_notices(store: Store, plan: Plan) -> list[Notice]:
    notices = [
        replace(notice, as_of=month.as_of, model="" if notice.topic in _MODEL_FREE else month.model)
        for month in plan.months
        for name in month.objects.values()
        if kind_of(name) not in _WITHOUT_OWN_NOTICES
        for notice in store.stored(name).notices
    ]
    notices += [notice for name in plan.objects.values() for notice in store.stored(name).notices]
    return [notice for notice in dict.fromkeys(notices) if notice not in plan.notices]
