"""Brings a phase's stages up to date: reuses what is stored whole, and hands the rest to the driver."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from scengen.engine.cluster import ClusterError
from scengen.engine.engine import Engine
from scengen.errors import InputError, ScengenError
from scengen.pipeline.driver import Driver, Job
from scengen.pipeline.stage import Stage
from scengen.store.objects import Draft, StoredObject
from scengen.store.record import MonthRecord
from scengen.store.store import Store

_SHORT_SECONDS, _MANY_PER_WORKER = 2.0, 4


@dataclass(frozen=True)
class Failure:
    as_of: str
    model: str
    error: Exception

    @property
    def cause(self) -> str:
        return str(self.error) if isinstance(self.error, ScengenError) else f"unexpected {self.error!r}"


@dataclass
class StageRunner:
    """Only the `chosen` month-ends are computed, all if none is; with `redo`, even where they are stored."""

    store: Store
    engine: Engine
    driver: Driver
    chosen: frozenset[str]
    redo: bool = False
    failures: list[Failure] = field(default_factory=list)
    computed: Counter[str] = field(default_factory=Counter)
    _done: set[str] = field(default_factory=set)  # so that a second pass does not redo them again

    def wants(self, as_of: str) -> bool:
        return not self.chosen or not as_of or as_of in self.chosen

    def fail(self, as_of: str, model: str, error: Exception) -> None:
        if self.wants(as_of):
            self.failures.append(Failure(as_of, model, error))

    def ensure(self, phase: str, stages: Sequence[Stage], always: bool = False) -> dict[str, StoredObject]:
        """Outputs by stage name, except those that failed or are neither stored nor wanted. `always` wants all."""
        reused, due = {}, []
        for name, stage in {stage.name: stage for stage in stages}.items():
            target = self.store.stored(name)
            if not self._must_redo(stage) and target.is_whole():
                reused[name] = target
            elif always or self.wants(stage.as_of):
                due.append(stage)
        return reused | (self._compute(phase, due, len(reused)) if due else {})

    def advance(
        self,
        months: list[MonthRecord],
        phase: str,
        stages_of: Callable[[MonthRecord], Sequence[Stage]],
        always: bool = False,
    ) -> list[MonthRecord]:
        """Those of the months whose stages all succeed, each with those stages' outputs added to its objects."""
        planned = []
        for month in months:
            try:
                planned.append((month, stages_of(month)))
            except InputError as error:
                self.fail(month.as_of, month.model, error)
        stored = self.ensure(phase, [stage for _, stages in planned for stage in stages], always)
        standing = []
        for month, stages in planned:
            if all(stage.name in stored for stage in stages):
                month.objects |= {stage.role: stage.name for stage in stages}
                standing.append(month)
        return standing

    def _compute(self, phase: str, stages: list[Stage], reused: int) -> dict[str, StoredObject]:
        seconds = [stage.seconds() for stage in stages]
        if any(seconds):
            self.engine.expect(sum(seconds), later=sum(stage.seconds_to_follow() for stage in stages))
        width = self.engine.workers + 2
        faults: dict[str, Exception] = {}
        # Cutting up many short stages would only add messages, and leave their tables to the one client.
        undivided = 0 < max(seconds) < _SHORT_SECONDS and len(stages) >= _MANY_PER_WORKER * self.engine.workers
        undivided |= len(stages) > 1 and not any(stage.has_tasks for stage in stages)
        jobs = [Job(stage.label, partial(self._run, stage, undivided, faults, width)) for stage in stages]
        with self.engine.progress.phase(phase, len(stages), reused):
            outcomes = self.driver(phase, jobs, width)
            for outcome in outcomes:
                if isinstance(outcome, Exception) and _concerns_the_whole_run(outcome):
                    raise outcome
        outputs = {}
        for stage, outcome in zip(stages, outcomes, strict=True):
            if isinstance(outcome, StoredObject):
                outputs[stage.name] = outcome
                self.computed[stage.kind] += 1
                self._done.add(stage.name)
            else:
                self.fail(stage.as_of, stage.model, outcome)
        return outputs

    def _must_redo(self, stage: Stage) -> bool:
        return self.redo and bool(stage.as_of) and self.wants(stage.as_of) and stage.name not in self._done

    def _run(self, stage: Stage, undivided: bool, faults: dict[str, Exception], width: int) -> StoredObject:
        """With more `faults` than run at once, one is past retrying, so the rest need not each wait for a timeout."""
        if len(known := list(faults.values())) > width:
            raise known[0]
        try:
            draft = Draft.begin(self.store.stored(stage.name))
            work = partial(stage.work, draft=draft)
            stored = draft.publish(self.engine.on_one_worker(stage.label, work) if undivided else work(self.engine))
        except (OSError, ClusterError) as error:
            faults[stage.name] = error
            raise
        faults.pop(stage.name, None)
        self.engine.progress.finish_stage()
        return stored


def _concerns_the_whole_run(error: Exception) -> bool:
    """A failing disk, network or cluster does. Bad input, and any fault in the maths, belong to one month-end."""
    if isinstance(error, InputError):
        return False
    return isinstance(error, ScengenError | OSError | MemoryError) or bool(os.environ.get("SCENGEN_DEBUG"))
