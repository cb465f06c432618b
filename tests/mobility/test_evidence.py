"""Files that fit a format without being in it, and formats that are told apart by their sense."""

import random
from itertools import permutations
from pathlib import Path

import pytest

from mobility.errors import MobilityError
from mobility.traces.info import describe
from tests.mobility.test_contact_formats import load, path  # noqa: F401
from tests.mobility.test_traces import named

CASES = Path(__file__).parent / "contact_cases"


@pytest.mark.parametrize(
    ("name", "nodes", "pairs", "lengths", "duration_s"),
    [
        ("konect_weight_time.edges", 4, 4, [0] * 6, 388),
        ("konect_unix.txt", 4, 4, [0] * 6, 380),
        ("fourth_column_probability.csv", 4, 4, [0] * 6, 380),
        ("one_both_directions.conn", 2, 1, [100], 100),
        ("one_prefix.txt", 4, 2, [10, 80], 100),
        ("open_end.csv", 3, 2, [90, 30, 30], 90),
        ("networkdynamic.csv", 3, 2, [14, 17, 22], 96),
        ("ion_plan.txt", 3, 2, [60, 30], 130),
        ("hyccups_five_columns.csv", 3, 3, [1.2, 1.2, 0.6, 0.9], 300.9),
    ],
)
def test_a_case_gives_its_contacts(name, nodes, pairs, lengths, duration_s):
    movement = load(CASES / name)
    assert (len(movement.ids), movement.contacts.pair_count()) == (nodes, pairs)
    assert (movement.contacts.end - movement.contacts.start).tolist() == pytest.approx(lengths)
    assert movement.duration_s == pytest.approx(duration_s)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("stray-year-10.csv", "line 302: '2014-03-14 10:40:00'.*days before.*--start"),
        ("stray-year-50.csv", "line 302: '1974-03-14 10:40:00'.*days before.*--start"),
        ("matsim_events.xml", "MATSim.*export"),
        ("one_settings.txt", "trustmeter settings --from-one"),
    ],
)
def test_a_case_is_refused_with_the_way_forward(name, message):
    with pytest.raises(MobilityError, match=message):
        load(CASES / name)


def test_whole_positions_are_no_contacts():
    assert named(load(CASES / "t_id_x_y_whole.txt")) == [("1", "2", pytest.approx(45), pytest.approx(55))]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd4\xc3\xb2\xa1\x02\0\x04\0" + bytes(40), "pcap.*tshark"),
        (b"\0\0\x27\x0a" + bytes(96), "shapefile.*ogr2ogr"),
        (b"\x0e\x10\x43\x08\x78\x06\0\0.FIT\0\0", "FIT.*GPX"),
        (b"\0\0\0\x0d\n\tOSMHeader\x18\0", "--map"),
        ('<?xml version="1.0"?>\n<net version="1.9">\n</net>', "--map"),
        ('<routes>\n<vehicle id="0" depart="0"/>\n</routes>', "--fcd-output"),
        ("who,whom,when,prob\n1,2,1700000000,0.5\n2,3,1700000007,0.1\n", "'prob' would be the duration.*--columns"),
        ("% bip unweighted\n1 2 1 1246255220\n2 1 1 1246255290\n", "bipartite"),
        ("% sym positive\n1 2 5\n1 3 40\n2 3 7\n3 4 90\n1 4 11\n", "--columns"),
        ("a contact +0 +60 1 2 9\na contact 2024/01/31-00:00:00 2024/01/31-00:01:00 1 2 9\n", "line 2.*mixes"),
    ],
)
def test_what_is_not_read_is_named(path, content, message):  # noqa: F811
    with pytest.raises(MobilityError, match=message):
        load(path, content)


@pytest.mark.parametrize(
    "content",
    [
        "# plan\n1 1 ''\n@ 2024/01/31-00:00:00\na contact +10 2024/01/31-00:01:10 x y 1000\n",
        "0 CONN x y up bt\n60 CONN x y down\n",
        "0 CONN x y up\n0 CONN y x up\n60 CONN x y down\n90 CONN x z down\n",
        "0 CONN x y up\n10 CONN x y up wifi\n20 CONN x y down wifi\n60 CONN x y down\n",
        "a,b,start,end\nx,y,2024-01-31 00:00:00,\nx,y,2024-01-31 00:00:30,2024-01-31 00:01:00\n",
        "a,b,start,duration\nx,y,0,Inf\nx,y,30,30\n",
        "a,b,start,end\nx,y,-61,-1\nx,z,9,8\n",
        "a,b,start,end,distance (cm)\nx,y,0,60,900\nx,y,70,80,1100\n",
    ],
)
def test_each_of_these_is_one_minute_of_contact(path, content):  # noqa: F811
    assert named(load(path, content)) == [("x", "y", 0, 60)]


def test_swapped_downs_do_not_join_two_contacts(path):  # noqa: F811
    content = "0 CONN 1 2 up\n5 CONN 2 1 down\n20 CONN 2 1 up\n30 CONN 1 2 down\n"
    assert named(load(path, content)) == [("1", "2", 0, 5), ("1", "2", 20, 30)]


def test_one_pair_in_slot_after_slot_is_one_contact(path):  # noqa: F811
    assert named(load(path, "".join(f"42,37,{t}\n" for t in range(20, 620, 20)))) == [("37", "42", 0, 600)]


def test_who_only_receives_messages_is_a_node(path):  # noqa: F811
    movement = load(path, "1 2 1082040961\n2 1 1082155839\n3 4 1082414391\n1 3 1082439619\n")
    assert (movement.format, movement.ids) == ("edge-list", ("1", "2", "3", "4"))


def test_a_stray_end_is_named_and_a_window_settles_it(path):  # noqa: F811
    content = "a,b,start,end\n" + "".join(f"1,2,{t},{t + 5}\n" for t in range(0, 200, 10)) + "1,3,50,90000000\n"
    with pytest.raises(MobilityError, match=r"line 22: '90000000'.*--end 195 "):
        load(path, content)
    assert load(path, end_s=195).duration_s == 195


def test_the_user_is_told_how_columns_were_read_and_that_much_was_dropped(path):  # noqa: F811
    assert describe(load(CASES / "hyccups_five_columns.csv"))["columns"] == {
        "column 1": "a",
        "column 2": "b",
        "column 3": "start (ms)",
        "column 4": "duration (ms)",
        "column 5": "not used",
    }
    warnings = describe(load(path, "a,b,start,end\n1,2,0,5\n1,2,30,5\n1,3,40,5\n2,3,50,55\n"))["warnings"]
    assert warnings[0].startswith("50% of the trace's rows were dropped (row that ends before it starts")


def known_trace(rng, people, count, origin):
    """Return contacts that never touch, on a grid of 20 s, as rows by role."""
    rows = []
    start = origin
    for _ in range(count):
        a, b = rng.sample(range(1, people + 1), 2)
        duration = 20 * rng.choice([1, 2, 2, 3, 4])
        rows.append({"a": a, "b": b, "start": start, "end": start + duration, "duration": duration})
        start += duration + 20 * rng.randint(1, 9)
    return rows


def layouts(rows):
    """Yield the roles and the rows of each way to write a trace down."""
    slots = [row | {"time": t, "weight": 1} for row in rows for t in range(row["start"], row["end"], 20)]
    for length in ("end", "duration"):
        yield from ((order, rows) for order in permutations(("a", "b", "start", length)))
    yield from ((order, slots) for order in permutations(("a", "b", "time")))
    yield ("a", "b", "weight", "time"), slots


@pytest.mark.parametrize("origin", [0, 1_700_000_000])
@pytest.mark.parametrize(("people", "count"), [(4, 12), (30, 40), (12, 260)])
def test_every_layout_gives_the_same_contacts_or_a_refusal(path, people, count, origin):  # noqa: F811
    rng = random.Random(people)
    trace = known_trace(rng, people, count, origin)
    expected = [({str(row["a"]), str(row["b"])}, row["start"] - origin, row["end"] - origin) for row in trace]
    read_without_header = set()
    for order, rows in layouts(trace):
        if order.index("a") > order.index("b"):
            continue  # the mirror image of another layout
        for header in ([], [order]):
            delimiter = rng.choice(" ,\t;")
            lines = [*header, *([row[role] for role in order] for row in rows)]
            try:
                movement = load(path, "".join(delimiter.join(map(str, line)) + "\n" for line in lines))
            except MobilityError as refusal:
                assert not header and "--columns" in str(refusal), order  # noqa: PT017, PT018
                continue
            assert [({a, b}, start, end) for a, b, start, end in named(movement)] == expected, (order, header)
            if not header:
                read_without_header.add(order)
    assert read_without_header >= {("time", "a", "b"), ("a", "b", "start", "end"), ("a", "b", "weight", "time")}
