"""Traces and readings that are given as Python objects. The expected tables are those of hand-written files."""

import shutil
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.random import SeedSequence

import trustmeter
from experiments.engine.movement import movement_for
from experiments.scenario.load import load_scenario
from mobility.contacts import Contacts
from mobility.geo import Projection
from mobility.paths import Paths, Track
from mobility.settings import MobilitySettings
from mobility.simulate import simulate
from server.scorers.interface import Scores
from tests.trustmeter.rig import WALK, call, in_empty_folder, read  # noqa: F401

QUICK = {"crypto": "modelled", "scorers": "none", "droppers": 1, "report": False}
IDS = ["001", "01", "1", "ann"]
CONTACTS = {
    "a": [IDS[row % 4] for row in range(30)],
    "b": [IDS[(row + 1 + row % 3) % 4] for row in range(30)],
    "start_s": [300 * row + 1 / 3 for row in range(30)],
    "end_s": [300 * row + 60 for row in range(30)],
}
READINGS = {
    "participant": IDS * 6,
    "time": [60 * (row // 4) + row % 4 for row in range(24)],
    "value": [60 + (row % 4) ** 3 + row / 7 for row in range(24)],
}
KINDS = {
    "lists": dict,
    "arrays": lambda columns: {name: np.array(values) for name, values in columns.items()},
    "series": lambda columns: dict(pd.DataFrame(columns)),
    "arrow columns": lambda columns: {name: pa.chunked_array([values]) for name, values in columns.items()},
    "pandas": pd.DataFrame,
    "pandas with an index": lambda columns: pd.DataFrame(columns).set_index(next(iter(columns))),
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "arrow": pa.table,
}


def as_file(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    Path("file.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return "file.csv"


def results_in(folder):
    paths = (path for path in Path(folder).iterdir() if path.suffix in (".csv", ".json"))
    return {path.name: path.read_bytes() for path in paths if not path.name.startswith("given-")}


def kept(folder):
    return [path.name for path in Path(folder).glob("given-*")]


def hand_made(**changes):
    """Times that no decimal rounding keeps, a node that meets nobody, and a quiet start and end."""
    contacts = Contacts.merged([0, 1], [1, 2], [1000 / 3, 2000 + 1e-9], [400.1, 2100 / 0.7])
    movement = trustmeter.Movement(("001", "1", ' #a,"b" ', "alone"), 7200.5, contacts, None, "mine", {"odd row": 2})
    return replace(movement, **changes)


def columns_of(movement):
    contacts = movement.contacts
    tracks = movement.paths.tracks if movement.paths else ()
    columns = [contacts.a, contacts.b, contacts.start, contacts.end, *(axis for track in tracks for axis in track)]
    return [column.tobytes() for column in columns]


@pytest.mark.parametrize("kind", KINDS)
def test_contacts_give_the_tables_of_the_equal_file(kind):
    trustmeter.run(trace=as_file(CONTACTS), out="file", **QUICK)
    result = trustmeter.run(trace=KINDS[kind](CONTACTS), out="memory", **QUICK)
    assert sorted(result.nodes["node"]) == IDS
    assert result.summary["contacts"] == 30
    assert results_in("memory") == results_in("file")


@pytest.mark.parametrize("kind", KINDS)
def test_readings_keep_every_digit_and_give_the_tables_of_the_equal_file(kind):
    trustmeter.score(as_file(READINGS), out="file", plot=False)
    result = trustmeter.score(KINDS[kind](READINGS), out="memory", plot=False)
    assert list(result.tables["trust"]["value"]) == READINGS["value"]
    assert results_in("memory") == results_in("file")


def test_a_scorer_may_be_a_class():
    class Lenient:
        suspect_below = 0.5

        def score(self, readings, now):
            return Scores(trust=np.ones(len(readings)), weight=np.ones(len(readings)))

        def reputations(self, participants):
            return [0.75] * len(participants)

    result = trustmeter.score(READINGS, Lenient, out="out", plot=False)
    assert (result.summary["scorer"], result.reputations) == ("lenient", dict.fromkeys(IDS, 0.75))


def test_positions_are_described_and_converted():
    """ann and bob close at 2 m/s, 6 m to the side, so they are within 10 m from 46 s to 54 s."""
    Path("walk.csv").write_text(WALK)
    frame = pd.read_csv("walk.csv")
    assert trustmeter.trace_info(frame) == trustmeter.trace_info("walk.csv")
    trustmeter.convert_trace(frame, "met.csv", to="contacts-csv")
    assert pd.read_csv("met.csv").to_numpy().tolist() == [pytest.approx(["ann", "bob", 46, 54])]


@pytest.mark.parametrize("kind", ["lists", "pandas", "polars", "arrow"])
def test_dates_and_missing_values(kind):
    """09:00 in Rome on this day is 1,710,403,200 s after 1970."""
    nine = datetime(2024, 3, 14, 9, tzinfo=ZoneInfo("Europe/Rome"))
    times = [nine + timedelta(seconds=seconds) for seconds in (0, 1.25, 2, 3)]
    columns = {"user": ["a", "b", None, "c", "d"], "time": [*times, None], "value": [1.0, 2.0, 3.0, None, 5.0]}
    result = trustmeter.score(KINDS[kind](columns))
    assert list(result.tables["trust"]["time_s"]) == [1_710_403_200, 1_710_403_201.25]
    assert result.summary["dropped"] == {f"reading without a {what}": 1 for what in ("participant", "time", "value")}


@pytest.mark.parametrize(
    "times",
    [
        np.array([500_000_000, 2_000_000_000, "NaT"], dtype="datetime64[ns]"),
        np.array([500, 2000, "NaT"], dtype="timedelta64[ms]"),
        pd.Series([0.5, 2, pd.NA], dtype="Float64"),
        pd.to_timedelta([0.5, 2, None], unit="s"),
    ],
)
def test_times_of_numpy_and_pandas_count_in_seconds(times):
    result = trustmeter.score({"user": range(3), "time": times, "value": (1, 2, 3)})
    assert list(result.tables["trust"]["time_s"]) == [0.5, 2]


@pytest.mark.parametrize("name", ["auth0|7", "#7", "a;b", 'say "hi", then', "=1+1", "-", "two\nlines", "é\t1"])
def test_an_awkward_id_stays_as_it_is(name):
    result = trustmeter.run(trace=CONTACTS | {"a": [name] * 30}, out="out", **QUICK)
    assert set(result.nodes["node"]) == {name, *IDS}
    assert "\n=" not in Path("out", *kept("out")).read_text(encoding="utf-8")


def test_a_movement_is_used_and_kept_to_the_last_bit():
    gap = Track(np.array([0, 1 / 3, 5, 7200.5]), np.array([0.1, 1e-17, np.nan, 2]), np.array([-0.0, 2 / 3, np.nan, 9]))
    absent = Track(*np.empty((3, 0)))
    given = hand_made(paths=Paths((gap, absent, gap, gap), Projection(8.54, 47.37)))
    result = trustmeter.run(trace=given, out="out", **QUICK)
    assert list(result.nodes["node"]) == list(given.ids)
    assert (result.summary["duration_s"], result.summary["mobility"]) == (7200.5, "mine")
    stored = movement_for(load_scenario("out/scenario.toml"))
    assert columns_of(stored) == columns_of(read(Path("out", *kept("out")))) == columns_of(given)
    assert (stored.paths.projection, stored.mended) == (given.paths.projection, given.mended)


def test_a_movement_that_was_read_from_a_file_gives_that_files_tables():
    trustmeter.run(trace=as_file(CONTACTS), out="file", end=5000, **QUICK)
    trustmeter.run(trace=read("file.csv"), out="memory", end=5000, **QUICK)
    assert results_in("memory") == results_in("file")


def test_a_movement_keeps_its_contacts_unless_a_range_is_given():
    def walk(range_m):
        return simulate(MobilitySettings(model="random-waypoint", range_m=range_m), 10, 3600, SeedSequence(0))

    wide, wider = walk(40), walk(120)
    assert 0 < len(wide.contacts) < len(wider.contacts)
    assert trustmeter.trace_info(wide)["contacts"] == len(wide.contacts)
    assert trustmeter.trace_info(wide, range=120)["contacts"] == len(wider.contacts)


@pytest.mark.parametrize("trace", [CONTACTS, hand_made()], ids=["columns", "movement"])
def test_a_saved_run_runs_again_from_another_place_and_into_itself(trace):
    trustmeter.run(trace=trace, out="first", **QUICK)
    shutil.move("first", "moved")
    before = {path.name: path.read_bytes() for path in Path("moved").iterdir()}
    for out in ("moved", "second"):
        assert call("run", "moved/scenario.toml", "--out", out, "--overwrite", "--no-report").exit_code == 0
        assert {path.name: path.read_bytes() for path in Path(out).iterdir()} == before


def test_overwriting_replaces_the_kept_data_and_no_file_of_the_user():
    trustmeter.run(trace=CONTACTS, out=".", **QUICK)
    shutil.copy(*kept("."), "trace.csv")
    trustmeter.run(trace=hand_made(), out=".", overwrite=True, **QUICK)
    assert [Path(name).suffix for name in kept(".")] == [".json"]
    trustmeter.run(trace="trace.csv", out=".", overwrite=True, **QUICK)
    assert kept(".") == []
    assert Path("trace.csv").exists()


def test_kept_readings_are_scored_again_into_their_own_folder():
    trustmeter.score(READINGS, out="out", plot=False)
    before, [name] = results_in("out"), kept("out")
    assert call("score", f"out/{name}", "--out", "out", "--overwrite", "--no-report").exit_code == 0
    assert (results_in("out"), kept("out")) == (before, [name])


def test_a_sweep_keeps_its_trace_also_when_it_is_set_aside():
    def sweep(*scenario, **flags):
        return trustmeter.sweep(*scenario, seeds=1, jobs=1, report=False, **{"out": "out"} | flags)

    first = sweep(trace=pl.DataFrame(CONTACTS), vary={"droppers": [1, 2]}).rows()
    assert sweep("out/scenario.toml").reused == 2
    # The store knows a run by its contacts, so the equal file finds both runs done.
    assert sweep(trace=as_file(CONTACTS), vary={"droppers": [1, 2]}).reused == 2
    sweep(trace=CONTACTS, vary={"droppers": [1, 2]})
    earlier = sweep(trace=hand_made()).earlier
    assert [Path(name).suffix for name in (*kept(earlier), *kept("out"))] == [".csv", ".json"]
    assert sweep(earlier / "scenario.toml").rows() == first


def test_live_nodes_follow_a_movement():
    flags = {"trace": hand_made(), "scorers": "none", "droppers": 1, "report": False}
    live = trustmeter.live(out="live", speed=1e6, jobs=1, **flags)
    assert live.rows("nodes") == trustmeter.run("live/scenario.toml").rows("nodes")
    assert trustmeter.load("live").summary["live"]["processes"] == 1


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        ([(1, 2, 0, 5)], "trace is a list. Give a path, a Movement, a mapping"),
        (pd.Series([1]), "trace is a Series"),
        ({}, "no rows"),
        (pd.DataFrame(CONTACTS).head(0), "no rows"),
        (pd.DataFrame([(1, 2, 0, 5)]), "a column is called 0. Name each"),
        (pd.DataFrame([(1, 2)], columns=["a", "a"]), "two columns have the same name"),
        (CONTACTS | {"b": [1]}, r"differ in length \(a has 30, b has 1,"),
        (CONTACTS | {"b": "ann"}, "the column 'b' is a str"),
        (CONTACTS | {"b": np.ones((30, 2))}, "the column 'b' is no flat array"),
        (
            CONTACTS | {"a": ["x\ny"] * 30, "end_s": [9000, 9000, "soon", *[9000] * 27]},
            r"^the given trace, row 2 \(from 0\): 'soon' \(end_s\) is not a number; correct or remove the row",
        ),
        (CONTACTS | {"a": [None, *CONTACTS["a"][1:]]}, r"row 0 \(from 0\): expected an id in a"),
        ({"who": ["a"], "what": ["b"]}, "^the given trace: not in a known trace format"),
        (hand_made(ids=("a", "a", "b")), "2 nodes have the id 'a'"),
        (hand_made(ids=("a", "b")), "contact 1 names a node beyond the 2 ids"),
        (hand_made(ids=(1, 2, 3)), r"Expected `str`, got `int` - at `\$.ids\[0\]`"),
        (hand_made(duration_s=500), "contact 1 lies outside the time from 0 to duration_s, 500"),
        (hand_made(contacts=Contacts([0], [0], [1], [2])), "contact 0 is of a node with itself"),
        (hand_made(contacts=Contacts([0], [1], [2], [1])), "contact 0 ends before it starts"),
        (hand_made(contacts=CONTACTS), "holds a mobility.contacts.Contacts"),
        (hand_made(paths=Paths(())), "0 tracks for 4 ids"),
        (hand_made(paths=Paths((Track([0], [np.inf], [np.inf]),) * 4)), "track 0: x and y must both be finite"),
    ],
)
def test_a_bad_trace_is_named_and_leaves_nothing(trace, message):
    with pytest.raises(trustmeter.InputError, match=message):
        trustmeter.run(trace=trace, out="out", **QUICK)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: trustmeter.score(hand_made()), "readings is a Movement"),
        (lambda: trustmeter.score({"user": ["a"], "value": [1]}), "^the given readings: nothing says .* the time"),
        (lambda: trustmeter.run(trace=hand_made(), format="csv"), "Leave out format"),
        (lambda: trustmeter.trace_info(None), "The trace is None"),
        (lambda: trustmeter.sweep(out="out", vary={"trace": [pd.DataFrame(CONTACTS)]}), "each trace as a path"),
    ],
)
def test_data_in_the_wrong_place_is_refused(use, message):
    with pytest.raises(trustmeter.InputError, match=message):
        use()
