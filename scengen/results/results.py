"""What a store shows."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from scengen.errors import InputError
from scengen.results.selection import Name, label, one_of
from scengen.results.simulation_cache import SimulationCache
from scengen.store.location import Location
from scengen.store.record import MonthRecord, RunRecord
from scengen.store.store import Store
from scengen.store.tables import read_table

if TYPE_CHECKING:
    import xarray as xr

    from scengen.results.stored_month import StoredMonth


class Results:
    """One consistent run, as it was when opened. Get one from `scengen.run` or `scengen.open`.

    Where a method takes `as_of`, None means the latest month-end; `model` may be None if there is only one.
    `currency` is the reporting one unless it is named.
    """

    def __init__(self, store: Store, record: RunRecord) -> None:
        self._store, self._record, self._simulations = store, record, SimulationCache()

    def __repr__(self) -> str:
        return f"<Results in {self._store.root}: {len(self.month_ends)} month-end(s), models {', '.join(self.models)}>"

    @property
    def month_ends(self) -> list[str]:
        """ISO dates, oldest first."""
        return list(dict.fromkeys(entry.as_of for entry in self._record.entries))

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(entry.model for entry in self._record.entries))

    def table(
        self, name: str, *, as_of: Name | None = None, model: str | None = None, netting_set: str | None = None
    ) -> pd.DataFrame:
        """A result table, whole unless it is filtered."""
        table = read_table(self._store, self._record, self._entries(as_of, model), name)
        for column, value in {
            "as_of": None if as_of is None else label(as_of),
            "model": model,
            "netting_set": netting_set,
        }.items():
            if value is None:
                continue
            if column not in table:
                raise InputError(f"the table {name} has no {column} to filter by; leave that out")
            if column == "netting_set" and not (table[column] == value).any():
                one_of("netting set", value, list(self.table("summary")["netting_set"].unique()))
            # A notice with no month-end or model holds for all of them.
            table = table[table[column].isin([value, ""] if name == "notices" else [value])]
        return table.reset_index(drop=True)

    def cube(self, as_of: Name | None = None, model: str | None = None, currency: str | None = None) -> "xr.Dataset":
        """Lazy `zero_rate(path, date, tenor)`, `state(path, date, factor)` and `numeraire(path, date)`.

        A foreign currency's cube also has `fx_rate(path, date)`.
        """
        from scengen.results.cubes import open_cube

        return open_cube(self._case(as_of, model), currency)

    def cubes(self, model: str | None = None, currency: str | None = None) -> "xr.Dataset":
        """A model's cubes stacked lazily along `as_of`, with `position` on the grid in place of `date`."""
        from scengen.results.cubes import stack_cubes

        model = one_of("model", model, self.models)
        months = [self._case(entry.as_of, model) for entry in self._record.entries if entry.model == model]
        return stack_cubes(months, currency)

    def bond_prices(
        self,
        maturities: Sequence[Name | float],
        as_of: Name | None = None,
        model: str | None = None,
        currency: str | None = None,
    ) -> "xr.DataArray":
        """Lazy P(t, T) by (path, date, maturity). A tenor or a number of years runs from each date; a date is fixed."""
        from scengen.results.cubes import bond_prices

        return bond_prices(self._case(as_of, model), maturities, currency)

    def forward_rates(
        self,
        start: Name | float,
        end: Name | float,
        as_of: Name | None = None,
        model: str | None = None,
        currency: str | None = None,
    ) -> "xr.DataArray":
        """Lazy continuous forward rates of the discount curve by (path, date), between two maturities."""
        from scengen.results.cubes import forward_rates

        return forward_rates(self._case(as_of, model), start, end, currency)

    def values(
        self,
        netting_set: str,
        as_of: Name | None = None,
        model: str | None = None,
        *,
        dates: Iterable[Name] | Name | None = None,
    ) -> "xr.DataArray":
        """A netting set's value less collateral by (path, date), revalued now on the stored paths.

        `dates` are any days up to the grid's last, as dates or tenors; by default the grid's.
        """
        from scengen.results.cubes import set_values

        case = self._case(as_of, model)
        with self._simulations.lend(case) as simulation:
            return set_values(case, simulation, netting_set, dates)

    def whatif(
        self,
        trades: str | os.PathLike[str] | pd.DataFrame,
        as_of: Name | None = None,
        model: str | None = None,
        *,
        profiles: bool = False,
    ) -> pd.DataFrame:
        """Figures before and after adding trades, for the sets they join, under every model unless one is named.

        With `profiles`, EE and PFE by date instead. Notices are in the result's `attrs["notices"]`.
        """
        from scengen.results.whatif import whatif

        as_of = one_of("month-end", as_of, self.month_ends, self.month_ends[-1])
        models = [entry.model for entry in self._record.entries if entry.as_of == as_of] if model is None else [model]
        cases = [self._case(as_of, name) for name in models]
        return whatif(cases, self._simulations, self._record.config, trades, profiles)

    def _entries(self, as_of: Name | None, model: str | None) -> list[MonthRecord]:
        as_of = None if as_of is None else one_of("month-end", as_of, self.month_ends)
        model = None if model is None else one_of("model", model, self.models)
        return [e for e in self._record.entries if as_of in (None, e.as_of) and model in (None, e.model)]

    def _entry(self, as_of: Name | None, model: str | None) -> MonthRecord:
        model = one_of("model", model, self.models)
        entries = {entry.as_of: entry for entry in self._record.entries if entry.model == model}
        return entries[one_of("month-end", as_of, list(entries), max(entries))]

    def _case(self, as_of: Name | None, model: str | None) -> "StoredMonth":
        from scengen.results.stored_month import StoredMonth

        estimate = self._record.config["missing_fixings"] == "estimate"
        return StoredMonth(self._store, self._entry(as_of, model), self._record.objects["fixings"], estimate)


def open_results(location: str | os.PathLike[str]) -> Results:
    store = Store.open(Location.parse(location))
    if (record := store.record()) is None:
        raise InputError(f"{store.root} has no results yet; let `scengen run` finish once")
    return Results(store, record)
