"""Making a run's results the ones that the store shows."""

from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

import scengen
from scengen.errors import Notice
from scengen.pipeline.plan import Plan
from scengen.pipeline.revisions import TOPICS, revision_notices
from scengen.results.results import Results
from scengen.store.record import MonthRecord, RunRecord
from scengen.store.store import REPORT, Store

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
        {name for entry in entries for name in entry.objects.values()}
        for entries in (plan.entries, previous.entries if previous else [])
    )
    return not standing or (standing < shown and bool(plan.scheduler.failures))


def new_record(store: Store, plan: Plan, previous: RunRecord | None) -> RunRecord:
    """The previous record itself where nothing has changed."""
    project, standing = plan.sources.project, {(entry.as_of, entry.model) for entry in plan.entries}
    earlier = [*previous.withheld, *previous.entries] if previous else []
    months = {str(day) for day in (*project.months, *project.bad_months)}
    withheld = [
        e for e in earlier if (e.as_of, e.model) not in standing and e.as_of in months and e.model in plan.config.models
    ]
    notices = [
        Notice("failed", f"Not computed: {failure.cause}", failure.as_of, failure.model)
        for failure in plan.scheduler.failures
    ]
    notices += [*project.notices, *plan.notices, *_stage_notices(store, plan)]
    config = plan.config.model_dump(mode="json", exclude={"store", "schedule"})
    if previous:
        lasting = [notice for notice in previous.notices if notice.topic not in TOPICS]
        if (previous.config, previous.entries, previous.objects, lasting) == (
            config,
            plan.entries,
            plan.objects,
            notices,
        ):
            return previous
    changes = revision_notices(store, earlier, plan.entries) + [_withheld_notice(store, entry) for entry in withheld]
    versions = {"scengen": scengen.__version__} | {
        name: version(name) for name in ("numpy", "scipy", "QuantLib", "dask", "zarr")
    }
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return RunRecord(config, versions, created, plan.entries, plan.objects, changes + notices, withheld)


def publish(store: Store, record: RunRecord, changed: bool) -> None:
    """The report goes first and comes back last, so that it never shows other results than the tables."""
    report = store.root / REPORT
    if changed:
        store.commit(record)
    if not report.exists():
        from scengen.report.page import render

        report.replace(render(Results(store, record)).encode())


def _withheld_notice(store: Store, entry: MonthRecord) -> Notice:
    whole = all(store.stored(name).is_whole() for name in entry.objects.values())
    cause = "Its inputs have changed" if whole else "Its stored files are damaged"
    message = f"{cause} and it was not recomputed, so its earlier results are no longer shown."
    return Notice("withheld", message, entry.as_of, entry.model)


def _stage_notices(store: Store, plan: Plan) -> list[Notice]:
    notices = [
        replace(notice, as_of=entry.as_of, model="" if notice.topic in _MODEL_FREE else entry.model)
        for entry in plan.entries
        for kind in ("calibration", "exposure", "attribution")
        if kind in entry.objects
        for notice in store.stored(entry.objects[kind]).notices
    ]
    notices += [notice for name in plan.objects.values() for notice in store.stored(name).notices]
    return [notice for notice in dict.fromkeys(notices) if notice not in plan.notices]
