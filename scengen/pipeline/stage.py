"""A stage is work whose output is stored under a key of its inputs.

To add one:
1. Write its class in `stages/`, with its inputs as fields, and name its kind in `store.store.KINDS`.
2. Give it a step in `Plan.run`, in `BookPlan.run` if it needs the book, or in `Plan.aggregate` if it spans the dates.
3. Declare each table that it writes in `store/tables.py`. `Results.table` and `scengen show` then offer it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from scengen.engine.engine import Engine
from scengen.pipeline.keys import key
from scengen.results.methods import method_version
from scengen.store.objects import Draft, Output
from scengen.store.store import object_name


@dataclass(frozen=True, kw_only=True)
class Stage(ABC):
    """A subclass's fields are its inputs: all that `work` can see, and all that its key is made of.

    So a stage is redone exactly when something that it can read has changed. Give it no more than it needs. A field
    that cannot change the output, such as a hint for cutting up the work, is declared with `compare=False`.
    """

    kind: ClassVar[str]  # the store's folder for its outputs
    has_tasks: ClassVar[bool] = True  # for the engine; without any, several such stages go to the workers whole

    as_of: str = ""  # empty where the output serves every month-end
    model: str = ""  # likewise

    @abstractmethod
    def work(self, engine: Engine, draft: Draft) -> Output:
        """Compute, on the engine if that is heavy, and write the files to the draft."""

    def seconds(self) -> float:
        """A rough cost on one core. It decides only whether to start a cluster, and whether to cut up the work."""
        return 0.0

    def seconds_to_follow(self) -> float:
        """The cost of later work that is sure to be due if this is, so that a cluster can start in good time."""
        return 0.0

    @property
    def role(self) -> str:
        """The output's place among a month-end's objects. Stages of one kind in one month-end need a role each."""
        return self.kind

    @property
    def label(self) -> str:
        """For people: on dask's dashboard, and among Prefect's tasks."""
        return " ".join(filter(None, [self.role, self.as_of, self.model]))

    @cached_property
    def name(self) -> str:
        """Where the output lies in the store."""
        return object_name(self.kind, key(method_version(self.kind), self), self.as_of, self.model)
