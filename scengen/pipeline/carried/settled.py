"""Spares a run the reading and planning of old dates, so that a day costs the same however many lie before it.

A date is settled if nothing that its results can rest on has changed: the config, the software, the files of that date
and of every earlier one, the undated files, the rows up to it of those that grow day by day, and its stored objects.
Each run leaves a key of all that for each date in the store's `settled.json`. Without it, a run only takes longer.
"""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from scengen.config.schema import Config
from scengen.errors import InputError, Notice
from scengen.inputs.listing import InputListing
from scengen.inputs.project import Project
from scengen.pipeline.keys import key
from scengen.results.methods import method_versions, software_versions
from scengen.store.location import Location
from scengen.store.objects import seal, unseal
from scengen.store.record import RunRecord
from scengen.store.store import SETTLED, Store

FEWEST_DATES = 13  # a year of month-ends is read in a moment


@dataclass(frozen=True)
class Settled:
    """`dates` are those whose files are as they were. It remains for `holds_for` to confirm the rest."""

    listing: InputListing | None = None
    dates: frozenset[str] = frozenset()
    _noted: dict[str, list[str]] = field(default_factory=dict)  # by date, the keys of its files and of its series
    _states: dict[str, str] = field(default_factory=dict)  # of the objects of `dates`, which the run leaves alone

    @classmethod
    def find(cls, store: Store, previous: RunRecord | None, config: Config, folder: Path) -> "Settled":
        if config.portfolio == "frozen":  # every date then rests on the latest book
            return cls()
        try:
            listing = InputListing.of(config, folder, FEWEST_DATES)
        except InputError:
            return cls()  # reading says what is wrong
        noted = _noted_keys(store, previous) if listing and previous else {}
        if not (listing and previous and noted):
            return cls(listing)
        states: dict[str, str] = {}
        keys = _keys_of_files(store, previous, config, listing, states)
        dates = frozenset(day for day in keys if day in noted and noted[day][0] == keys[day])
        kept = (name for month in previous.entries if month.as_of in dates for name in month.objects.values())
        return cls(listing, dates, noted, {name: states[name] for name in kept})

    def without_dates(self) -> "Settled":
        return Settled(self.listing)

    def unread(self, config: Config) -> frozenset[str]:
        """The others are read to be compared with the date after them, or because a model is fitted on them."""
        if not (self.listing and self.dates):
            return frozenset()
        followed = {earlier for earlier, later in pairwise(self.listing.dates) if later in self.dates}
        return (self.dates & followed) - _fitted_dates(config)

    def holds_for(self, project: Project) -> bool:
        keys = _keys_of_series(project, sorted(self.dates))
        return all(keys[day] == self._noted[day][1] for day in self.dates)

    def files_of(self, previous: RunRecord, unread: frozenset[str]) -> dict[str, str]:
        """The checksums of the files that a run would have read on those dates."""
        labels = self._labels(unread)
        return {label: checksum for label, checksum in previous.files.items() if label in labels}

    def undated_notices(self, previous: RunRecord, project: Project, unread: frozenset[str]) -> list[Notice]:
        """Those of the project, as they would be had these dates been read too."""
        labels = self._labels(unread)
        was = [notice for notice in previous.notices if not notice.as_of]
        of_unread = [notice for notice in was if any(label in notice.message for label in labels)]
        # A rule may match only the quotes of a date that was not read.
        return of_unread + [n for n in project.notices if n.topic != "excluded-quotes" or n.as_of or n in was]

    def note(self, store: Store, record: RunRecord, project: Project) -> None:
        """For the next run. A file that changed between its listing and its reading leaves nothing to go by."""
        if not self.listing or not self.listing.agrees_with(project.files):
            return
        keys = _keys_of_files(store, record, project.config, self.listing, dict(self._states))
        series = _keys_of_series(project, list(keys))
        content = {"record": _identity(record), "dates": {day: [keys[day], series[day]] for day in keys}}
        if content["dates"] != _noted_keys(store, record):
            with suppress(OSError):  # the results are published, and this only saves time
                (store.root / SETTLED).replace(seal(content))

    def _labels(self, dates: frozenset[str]) -> set[str]:
        return {label for day in dates for label in self.listing.dated[day]} if self.listing else set()


def _identity(record: RunRecord) -> str:
    return f"{record.run} {record.created}"


def _noted_keys(store: Store, record: RunRecord) -> dict[str, list[str]]:
    try:
        noted = unseal((store.root / SETTLED).read())
    except (OSError, ValueError):
        return {}
    return dict(noted["dates"]) if noted["record"] == _identity(record) else {}


def _keys_of_files(
    store: Store, record: RunRecord, config: Config, listing: InputListing, states: dict[str, str]
) -> dict[str, str]:
    """For each date whose results are complete, but for the latest.

    Undated amounts belong to the latest market alone, and scenarios to the latest date that was computed.
    `states` gains the `_state` of each object that it lacks.
    """
    objects: dict[str, set[str]] = defaultdict(set)
    for month in record.entries:
        objects[month.as_of].update(month.objects.values())
    incomplete = {notice.as_of for notice in record.notices if notice.topic == "failed"}
    incomplete |= {month.as_of for month in record.withheld}
    if "" in incomplete:
        return {}
    fitted = {day: listing.dated.get(day) for day in _fitted_dates(config)}
    settings = config.model_dump(mode="json", exclude={"store", "schedule"})
    chain, keys = key(software_versions(), method_versions(), settings, listing.undated, fitted), {}
    for day in sorted({*listing.dated, *record.sealed}):
        chain = key(chain, day, listing.dated.get(day), day in record.sealed)
        if day in objects and day not in incomplete and day < min(listing.dates[-1], max(objects)):
            for name in objects[day] - states.keys():
                states[name] = _state(store.root / name)
            keys[day] = key(chain, {name: states[name] for name in objects[day]})
    return keys


def _state(folder: Location) -> str:
    """Its files' names, sizes and times, which is all that the check of an object that is reused looks at."""
    files = sorted(_local_files(folder.url) if folder.local else folder.files().items())
    return hashlib.sha256(repr(files).encode()).hexdigest()


def _local_files(folder: str) -> Iterator[tuple[str, tuple[int, float]]]:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir():
                yield from _local_files(entry.path)
            else:
                yield entry.path, (entry.stat().st_size, entry.stat().st_mtime)


def _fitted_dates(config: Config) -> set[str]:
    return {spec.calibration.as_of for spec in config.models.values() if spec.calibration.as_of}


def _keys_of_series(project: Project, dates: list[str]) -> dict[str, str]:
    """Of the fixings and histories up to each date, or up to a later one that a model is fitted on."""
    windows = [spec.calibration.window[1] for spec in project.config.models.values() if spec.calibration.window]
    last_fitted = max(["", *_fitted_dates(project.config), *map(str, windows)])
    until = np.array([max(day, last_fitted) for day in dates], dtype="datetime64[s]")
    series = [project.fixings.set_index("date"), project.fx_history, *project.history.values()]
    totals = []
    for table in (table.sort_index() for table in series if table.size):
        sums = np.append(np.uint64(0), pd.util.hash_pandas_object(table).to_numpy().cumsum())  # which wrap around
        totals.append(sums[table.index.to_numpy().searchsorted(until, side="right")].tolist())
    names = project.currencies, list(project.history), [list(map(str, table)) for table in series]
    return {day: key(names, [sums[number] for sums in totals]) for number, day in enumerate(dates)}
