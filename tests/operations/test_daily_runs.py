"""A desk that runs every morning, and signs off what it has seen."""

import hashlib
import itertools
import shutil
import subprocess

import pandas as pd
import pytest

import scengen
from scengen.pipeline import revisions
from scengen.pipeline.carried import reading, settled
from scengen.pipeline.request import Request
from scengen.pipeline.run import execute
from scengen.results import methods
from scengen.store.location import Location
from scengen.store.store import Store
from scengen.store.tables import DERIVED, MONTHLY
from scengen.store.upkeep import clean, seal_date, unseal_date, verify
from tests.daily_projects import DAYS, SHORT, add_day, book_on, write_daily_project
from tests.operations.processes import wait_for
from tests.projects import SCENGEN, assert_same_tables, command, swap, write_table

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = DAYS[:5]


def opened(config):
    return Store.open(Location.parse(config.parent / "store"))


def figures(config, as_of, run=None):
    """All that can be asked of one date."""
    results = scengen.open(config, run=run)
    found = {name: results.table(name, as_of=as_of).to_json() for name in (*MONTHLY, *DERIVED)}
    return found | {"whatif": results.whatif([swap("NEW", **SHORT)], as_of).to_json()}


def topics(results, as_of):
    return dict(results.table("notices").query("as_of == @as_of")[["topic", "message"]].to_numpy())


def test_a_week(tmp_path):
    config = write_daily_project(tmp_path, scenarios={"up": {"rates_bp": 100}})
    for day in (0, 1):
        add_day(config, day)
        assert "revised" not in topics(scengen.run(config, quiet=True), MONDAY)
    assert command("seal", tmp_path / "store", TUESDAY).stdout == f"Sealed {TUESDAY}.\n"
    signed = figures(config, TUESDAY)

    add_day(config, 2)
    results = scengen.run(config, quiet=True)
    assert "sealed" not in topics(results, TUESDAY) and figures(config, TUESDAY) == signed
    wednesday = results.table("attribution", as_of=WEDNESDAY)

    add_day(config, 1, level=0.002)  # a late correction to its market, and another to its book
    write_table(tmp_path / "books" / f"{TUESDAY}.csv", book_on(0))
    add_day(config, 3)
    results = scengen.run(config, quiet=True)
    assert "differ in: curves, trades" in topics(results, TUESDAY)["sealed"]
    assert figures(config, TUESDAY) == signed == figures(config, TUESDAY, run=2)
    pd.testing.assert_frame_equal(results.table("attribution", as_of=WEDNESDAY), wednesday)

    assert clean(opened(config), False, print) and figures(config, TUESDAY) == signed
    with pytest.raises(scengen.InputError, match="has let go of the results of run 2"):
        scengen.open(config, run=2)

    add_day(config, 4)
    with subprocess.Popen([SCENGEN, "run", config], stderr=subprocess.DEVNULL) as killed:
        wait_for(lambda: list(tmp_path.glob(f"store/cube/{FRIDAY}*")))
        killed.kill()
    assert figures(config, TUESDAY) == signed and verify(opened(config))[1] == []

    results = scengen.run(config, quiet=True)
    assert results.month_ends == DAYS[:5] and figures(config, TUESDAY) == signed
    assert results.table("runs")["run"].unique().tolist() == [1, 2, 3, 4, 5]
    assert not results.table("notices")["message"].str.contains("month").any()
    moves = results.table("attribution").set_index(["netting_set", "as_of"])
    first_trade = results.table("summary", as_of=MONDAY, netting_set="A")["ead"][0]
    assert moves["portfolio"]["A"].tolist() == pytest.approx([first_trade] * 4, rel=0.1)
    assert (moves[["curve", "volatility"]].loc["A"].abs() < 0.1 * first_trade).all(axis=None)
    assert (moves["portfolio"]["B"].abs() < 0.01 * first_trade).all()

    unseal_date(opened(config), TUESDAY, print)
    assert figures(config, TUESDAY) == signed
    results = scengen.run(config, quiet=True)
    assert "trades" in topics(results, TUESDAY)["revised"] and "sealed" not in topics(results, TUESDAY)
    assert_same_tables(results, scengen.run(config, store=tmp_path / "fresh", quiet=True))


@pytest.fixture(scope="module")
def sealed_monday(tmp_path_factory):
    config = write_daily_project(tmp_path_factory.mktemp("sealed"))
    add_day(config, 0)
    write_table(config.parent / "books" / f"{MONDAY}.csv", [*book_on(0), swap("OLD", start_date="2018-03-14", **SHORT)])
    scengen.run(config, quiet=True)
    seal_date(opened(config), MONDAY, print)
    return config, figures(config, MONDAY)


@pytest.fixture
def config(sealed_monday, tmp_path):
    return shutil.copytree(sealed_monday[0].parent, tmp_path / "project") / "scengen.yaml"


@pytest.fixture
def signed(sealed_monday):
    return sealed_monday[1]


def test_a_sealed_date_is_whole_at_every_step_of_a_run_a_seal_and_a_clean(config, signed, monkeypatch):
    """A kill leaves the store as it was between two changes to its files."""
    store, steps = opened(config), itertools.count()
    months = store.record().entries

    def watched(change):
        def step(*arguments, **options):
            change(*arguments, **options)
            next(steps)
            record = store.record()
            assert MONDAY in record.sealed and record.entries[:1] == months and verify(store)[1] == []

        return step

    add_day(config, 0, level=0.001)
    add_day(config, 1)
    with monkeypatch.context() as patch:
        for name in ("write", "replace", "remove", "unlink"):
            patch.setattr(Location, name, watched(getattr(Location, name)))
        execute(Request(config, redo=True, quiet=True)).checked()
        seal_date(store, TUESDAY, print)
        clean(store, False, print)
    assert next(steps) > 30 and figures(config, MONDAY) == signed


def test_no_change_is_attributed_against_a_sealed_date_that_has_other_paths(config, signed):
    add_day(config, 1)
    results = scengen.run(config, overrides={"simulation.seed": 5}, quiet=True)
    assert "no-attribution" in topics(results, TUESDAY) and results.table("attribution").empty


def test_a_sealed_date_outlasts_its_inputs_the_settings_and_the_record(config, signed):
    add_day(config, 1)
    fixings = pd.read_csv(config.parent / "fixings.csv")
    fixings.assign(rate=fixings["rate"] + 0.001).to_csv(config.parent / "fixings.csv", index=False)
    results = scengen.run(config, overrides={"exposure.alpha": 1.6}, quiet=True)
    assert "differ in: fixings, exposure settings" in topics(results, MONDAY)["sealed"]
    assert "no-attribution" in topics(results, TUESDAY)
    clean(opened(config), False, print)
    assert figures(config, MONDAY) == signed

    (config.parent / "books" / f"{MONDAY}.csv").write_text("trade_id\nA")
    assert "have a fault" in topics(scengen.run(config, quiet=True), MONDAY)["sealed"]
    shutil.rmtree(config.parent / "market" / MONDAY)
    (config.parent / "store/run.json").unlink()
    results = scengen.run(config, backtest=True, quiet=True)
    assert results.month_ends == [MONDAY, TUESDAY] and len(results.table("attribution")) == 2
    assert figures(config, MONDAY) == signed
    with pytest.raises(scengen.InputError, match="name another store"):
        scengen.run(config, overrides={"currency": "USD"}, quiet=True)


def test_an_upgrade_leaves_a_sealed_date_alone(config, signed, monkeypatch):
    corrections = (*methods.CORRECTIONS, methods.Correction("market", "all is new"))
    with monkeypatch.context() as patch:
        for module in (methods, revisions):
            patch.setattr(module, "CORRECTIONS", corrections)
        outcome = execute(Request(config, quiet=True))
    assert not outcome.computed and "The method has changed" in topics(outcome.results, MONDAY)["sealed"]
    assert figures(config, MONDAY) == signed


def test_a_damaged_seal_is_named_and_never_rebuilt(config):
    chunk = next(config.parent.glob("store/cube/*/cube.zarr/zero_rate/c.0.0.0"))
    chunk.unlink()
    with pytest.raises(scengen.ScengenError, match=r"it is sealed, and .* is damaged"):
        scengen.run(config, quiet=True)
    assert not chunk.exists()
    with pytest.raises(scengen.InputError, match=f"no results for {TUESDAY}; it has {MONDAY}"):
        seal_date(opened(config), TUESDAY, print)


def test_runs_lists_the_files_of_each_run_that_changed_anything(config):
    scengen.run(config, quiet=True)
    add_day(config, 1)
    runs = scengen.run(config, quiet=True).table("runs")
    assert runs.groupby("run").size().to_dict() == {1: 5, 2: 8}
    for file, checksum in runs.query("run == 2")[["file", "sha256"]].to_numpy():
        assert hashlib.sha256((config.parent / file).read_bytes()).hexdigest() == checksum
    assert scengen.open(config, run=runs["run"][0]).month_ends == [MONDAY]
    assert TUESDAY not in command("show", config.parent / "store", "summary", "--run", 1).stdout
    for wrong in (0, 3, "last", 1.5, [1]):
        with pytest.raises(scengen.InputError, match="there is no run"):
            scengen.open(config, run=wrong)


def test_old_dates_are_not_read_again_until_something_that_they_rest_on_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(settled, "FEWEST_DATES", 2)
    calls = []

    def load(config, folder, unread=(), load=reading.load_project):
        calls.append(sorted(map(str, unread)))
        return load(config, folder, unread)

    def unread_by_a_run():
        """It must leave the record that a run which reads everything leaves."""
        with monkeypatch.context() as patch:
            patch.setattr(reading, "load_project", load)
            quick = scengen.run(config, quiet=True)._record
        with monkeypatch.context() as patch:
            patch.setattr(settled, "FEWEST_DATES", 99)
            outcome = execute(Request(config, quiet=True))
        assert not outcome.computed and outcome.results._record == quick
        assert len(quick.files) == len([*tmp_path.glob("*.*"), *tmp_path.glob("[bm]*/**/*.csv")])
        return calls[-1]

    def change_fixings(after):
        fixings = pd.read_csv(tmp_path / "fixings.csv")
        fixings.loc[fixings["date"] > after, "rate"] += 0.0001
        fixings.to_csv(tmp_path / "fixings.csv", index=False)

    config = write_daily_project(
        tmp_path, notionals="notionals.csv", attribution=True, models={"hw": {"type": "hull-white"}}
    )
    for day in range(4):
        add_day(config, day)
    write_table(tmp_path / "books" / f"{MONDAY}.csv", [swap("GONE", desk="x", **SHORT), *book_on(0)])
    write_table(tmp_path / "notionals.csv", [{"trade_id": "GONE", "date": "2019-09-14", "notional": 5e6}])
    assert unread_by_a_run() == []
    add_day(config, 4)
    change_fixings(after=THURSDAY)
    assert unread_by_a_run() == [MONDAY, TUESDAY]
    add_day(config, 3, level=0.0001)
    assert unread_by_a_run() == [MONDAY, TUESDAY]
    next(tmp_path.glob(f"store/cube/{TUESDAY}*/cube.zarr/zero_rate/c.0.0.0")).unlink()
    assert unread_by_a_run() == [WEDNESDAY] and verify(opened(config))[1] == []
    change_fixings(after=TUESDAY)
    assert unread_by_a_run() == []


def test_a_date_that_was_the_latest_computed_gives_up_its_scenarios(tmp_path, monkeypatch):
    monkeypatch.setattr(settled, "FEWEST_DATES", 2)
    config = write_daily_project(tmp_path, scenarios={"up": {"rates_bp": 100}})
    for day in range(3):
        add_day(config, day)
    assert set(scengen.run(config, as_of=[MONDAY, TUESDAY], quiet=True).table("scenarios")["as_of"]) == {TUESDAY}
    assert set(scengen.run(config, quiet=True).table("scenarios")["as_of"]) == {WEDNESDAY}
