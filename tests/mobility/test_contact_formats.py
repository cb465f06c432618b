import csv
import gzip
import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.results.csv_tables import write_table
from mobility.contacts import Contacts
from mobility.errors import MobilityError
from mobility.movement import Movement
from mobility.paths import Paths, Track
from mobility.traces import select
from mobility.traces.load import load_trace
from mobility.traces.settings import TraceSettings
from tests.mobility.test_traces import named

# Each format's sample, and its contacts worked out by hand.
SAMPLES = {
    "sociopatterns": ("20 1 2\n40 2 1\n100 1 3\n", [("1", "2", 0, 40), ("1", "3", 80, 100)]),
    "one-conn": ("0 CONN a b up\n1 C M1 a b 9\n4 CONN b a down\n", [("a", "b", 0, 4)]),
    "haggle": (
        "1 2 1000 1100 1 0\n1 900 1000 1000 1 0\n2 1 1050 1200 1 0\n2 1 1500 1500 2 300\n",
        [("1", "2", 0, 200), ("1", "2", 500, 500)],
    ),
    "durations": (
        "1,2,1330000000000,1500\n3,1,1330000010000,1209600000\n",
        [("1", "2", 0, 1.5), ("1", "3", 10, 1209610)],
    ),
    "sightings": (
        "1 2 1330000000000\n2 1 1330000000000\n2 77 1330000001000\n1 2 1330000002500\n",
        [("1", "2", 0, 0), ("1", "2", 2.5, 2.5)],
    ),
    "haslemere": ("1,1,20,10\n1,2,30,11\n2,1,20,3\n4,2,30,0\n", [("1", "20", 0, 600), ("2", "30", 900, 1200)]),
    "copenhagen": (
        "# timestamp,user_a,user_b,rssi\n0,0,-1,0\n300,1,2,-80\n600,2,1,-70\n600,3,-2,-90\n",
        [("1", "2", 300, 900)],
    ),
    "csv": ('a,b,start_s,end_s\n001,"Lee, Ann",5,9.5\n1,001,7,7\n', [("001", "Lee, Ann", 5, 9.5), ("001", "1", 7, 7)]),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("contacts") / "trace.dat"


def load(path, content=None, range_m=10.0, **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_trace(TraceSettings(path=str(path), **options), range_m)


def rows_of(path, delimiter):
    return list(csv.reader(path.read_text().splitlines(), delimiter=delimiter))


def union_count(intervals):
    """Contacts counted by a plain sweep, independent of the product's."""
    by_pair, count = defaultdict(list), 0
    for a, b, start, end in intervals:
        if a != b:
            by_pair[frozenset((a, b))].append((start, end))
    for spans in by_pair.values():
        reached = -1
        for start, end in sorted(spans):
            count += start > reached
            reached = max(reached, end)
    return count


@pytest.mark.parametrize("format", SAMPLES)
def test_each_format_is_recognised_and_read(path, format):
    content, contacts = SAMPLES[format]
    movement = load(path, content)
    assert (movement.format, named(movement)) == (format, contacts)


def test_real_haslemere(shared_data):
    movement = load(shared_data / "haslemere/Kissler_DataS1.csv")
    assert (movement.format, len(movement.ids)) == ("haslemere", 469)
    assert movement.mended == {"row beyond --range dropped": 102_831 - 27_561}
    assert (movement.contacts.end - movement.contacts.start).sum() == 27_561 * 300
    # From Thursday 07:00 to Saturday 23:00, with nobody meeting in the first night.
    assert movement.duration_s == 64 * 3600
    assert not ((movement.contacts.end > 16 * 3600) & (movement.contacts.start < 24 * 3600)).any()
    assert load(shared_data / "haslemere", range_m=50).contacts.pair_count() == 8277
    with pytest.raises(MobilityError, match="clock table"):
        load(shared_data / "haslemere/Kissler_DataS2.csv")


def test_real_haggle(shared_data):
    movement, rows = load(file := shared_data / "upb/upb2011.dat"), rows_of(file, "\t")
    scanners = {row[0] for row in rows}
    assert (movement.format, set(movement.ids)) == ("haggle", scanners)
    assert len(movement.ids) + movement.mended["passer-by left out"] == 676
    assert len(movement.contacts) == union_count((a, b, int(s), int(e)) for a, b, s, e, *_ in rows if b in scanners)
    assert load(file, columns="a=1,b=2,start=3,end=4").contacts.pair_count() == 873


def test_real_durations(shared_data):
    movement, rows = load(file := shared_data / "upb/hyccups2012_full_output.txt"), rows_of(file, ",")
    assert (movement.format, len(movement.ids), movement.contacts.pair_count()) == ("durations", 43, 301)
    assert len(movement.contacts) == union_count((a, b, int(s), int(s) + int(d)) for a, b, s, d in rows)


def test_a_file_for_each_scanner(tmp_path):
    (tmp_path / "students").mkdir()
    (tmp_path / "students/1.dat").write_text("2 1130000000 1130000060\n900 1130000000 1130000000\n")
    (tmp_path / "imote02.dat.gz").write_bytes(gzip.compress(b"1 1130000030 1130000090\n3 1130000100 1130000100\n"))
    (tmp_path / "3.dat").write_text("")
    (tmp_path / "MAC3table").write_text("1 00:0a:95\n")
    movement = load(tmp_path)
    assert named(movement) == [("1", "2", 0, 90), ("2", "3", 100, 100)]
    assert (movement.mended["passer-by left out"], movement.mended["companion file skipped"]) == (1, 1)
    with pytest.raises(MobilityError, match="give the folder"):
        load(tmp_path / "students/1.dat")


def test_connections_above_many_other_events_are_not_titles(path):
    assert named(load(path, "0 CONN p q up\n4 CONN p q down\n" + "5 C M1 p q 9\n" * 9)) == [("p", "q", 0, 4)]


def test_a_list_of_pairs_has_no_passers_by(path):
    assert load(path, "1 2 1000 1100\n1 3 1200 1300\n2 3 1400 1500\n").ids == ("1", "2", "3")


def test_a_missing_clock_table_is_reported(path):
    assert any("DataS2" in reason for reason in load(path, SAMPLES["haslemere"][0]).mended)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Source;Target;Start;End\nx;y;31.01.2024 23:59;01.02.2024 00:00\n", {}),
        ("from,to,start,end\nx,y,01/12/2024 23:59:30,01/13/2024 00:00:30\n", {}),
        ("id1,id2,date,start,end\nx,y,2024-01-31,23:59:30,00:00:30\n", {}),
        (",node_a,node_b,time,Duration (min)\n0,x,y,1700000000000,1\n", {}),
        ("a,b,start,end\n,,ms,ms\nx,y,1000,61000\n", {}),
        ("t,a,b,distance\n7,x,y,3\n9,x,y,30\n", {"slot_s": 60}),
        ("q y 3 x 4\n", {"columns": "a=4,b=2,start=3,end=5", "time_unit": "min"}),
        ("x y 20\nx y 40\nx y 60\n", {"columns": "time=3,a=1,b=2"}),
        ("5 x y up\n65 y x down\n", {}),
    ],
)
def test_named_and_mapped_columns(path, content, options):
    assert named(load(path, content, **options)) == [("x", "y", 0, 60)]


def test_whole_ids_written_as_decimals_are_the_same_nodes(path):
    assert named(load(path, "t,i,j\n20,1,2.0\n40,2,1.0\n")) == [("1", "2", 0, 40)]


@given(
    st.lists(
        st.text("01 a,;|\"'=+-@#é", min_size=1, max_size=5).filter(
            lambda s: s == s.strip() and not re.match(r"#+ *[-+,\d]", s)
        ),
        min_size=2,
        max_size=5,
        unique=True,
    )
)
def test_our_export_reads_back(path, ids):
    count = len(ids) - 1
    starts = [2.5 + index for index in range(count)]
    write_table(path, {"a": ids[:-1], "b": ids[1:], "start_s": starts, "end_s": [99.25] * count})
    expected = [({a, b}, start, 99.25) for a, b, start in zip(ids, ids[1:], starts, strict=False)]
    assert [({a, b}, start, end) for a, b, start, end in named(load(path))] == expected


def test_window_and_subset(path):
    content = "a,b,start_s,end_s\n1,2,0,10\n1,2,15,30\n2,3,10,10\n1,4,12,14\n1,3,40,50\n"
    movement = load(path, content, start_s=10, end_s=20, ids=("3", 1, "2"))
    assert (movement.ids, movement.duration_s) == (("1", "2", "3"), 10)
    assert named(movement) == [("2", "3", 0, 0), ("1", "2", 5, 10)]
    assert movement.mended == {
        "contact cut at the window's edge": 1,
        "contact outside the subset left out": 1,
        "contact outside the window left out": 2,
        "node outside the subset left out": 1,
    }
    for options, flag in [({"ids": ("9",)}, "--ids"), ({"start_s": 50}, "--start"), ({"columns": "a=9"}, "--columns")]:
        with pytest.raises(MobilityError, match=flag):
            load(path, **options)


def test_window_and_subset_cut_paths_too():
    tracks = tuple(Track(np.array([0.0, 100.0]), np.array([0.0, 200.0]), np.full(2, y)) for y in (1.0, 2.0))
    whole = Movement(("p", "q"), 100, Contacts.merged([0], [1], [0], [100]), Paths(tracks), "test", {})
    part = select.window(select.keep_nodes(whole, [1]), 10, 30)
    assert [[column.tolist() for column in track] for track in part.paths.tracks] == [[[0, 20], [20, 60], [2, 2]]]


@pytest.mark.parametrize("format", SAMPLES)
@settings(max_examples=80)
@given(
    at=st.integers(0, 90),
    cut=st.integers(0, 12),
    junk=st.binary(max_size=6)
    | st.text('0123456789 \t\n,;:/"#-.e', max_size=8).map(str.encode)
    | st.sampled_from([b"1e999", b" nan ", b"9" * 30, b"1e308", b"\xff\xfe", b"\n\n"]),
    forced=st.sampled_from([None, None, *SAMPLES]),
    packed=st.sampled_from([False, False, False, True]),
)
def test_damaged_files_load_soundly_or_raise_our_error(path, format, at, cut, junk, forced, packed):
    content = SAMPLES[format][0].encode()
    content = gzip.compress(content, mtime=0) if packed else content
    try:
        movement = load(path, content[:at] + junk + content[at + cut :], format=forced)
    except MobilityError:
        return
    assert all(a != b and 0 <= start <= end <= movement.duration_s for a, b, start, end in named(movement))
