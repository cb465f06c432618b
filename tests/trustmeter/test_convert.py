import csv
import gzip
import json
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trustmeter
from mobility.contacts import Contacts
from mobility.export.compare import difference
from mobility.export.render import render
from mobility.movement import Movement
from tests.trustmeter.rig import WALK, assert_same_contacts, call, in_empty_folder, read  # noqa: F401
from trustmeter._output import staged, write_lines

EVENTS = "0 CONN p0 p1 up\n5 CONN p1 p2 up\n5 CONN p1 p2 down\n10.5 CONN p0 p1 down\n"
awkward_ids = st.lists(
    st.sampled_from(["001", "1", "-1", "1e3", "1.50", "=A1", "'=A1", "@x", "a b", "a,b", "a;b", 'a"b', "#7", "%x"])
    | st.sampled_from(
        ["<&>", "Zoë", "名", "nan", "NA", "up", "id", "a", "b", "a\nb", "a\x01", "//x", " x", "00:1a:2b:3c:4d:5e"]
    ),
    min_size=2,
    max_size=5,
    unique=True,
)


def convert(*arguments):
    result = call("trace", "convert", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_bytes_of_contact_files():
    Path("in.txt").write_text(EVENTS)
    assert convert("in.txt", "out.conn.gz")["warnings"] == []
    assert gzip.decompress(Path("out.conn.gz").read_bytes()).decode() == EVENTS
    convert("in.txt", "sub/out.csv")
    assert Path("sub/out.csv").read_bytes() == b"a,b,start_s,end_s\np0,p1,0,10.5\np1,p2,5,5\n"


def test_the_one_gets_evenly_spaced_positions_and_hosts_from_zero():
    Path("in.csv").write_text(WALK)
    assert convert("in.csv", "movement.one", "--step", "50", "--ids", "ann,bob")["warnings"] == []
    rows = ["0 100 0 100 0 6", "0 ann 0 0", "0 bob 100 6", "50 ann 50 0", "50 bob 50 6", "100 ann 100 0", "100 bob 0 6"]
    assert Path("movement.one").read_text().splitlines() == rows
    assert "--renumber" in convert("in.csv", "own.conn")["warnings"][0]
    facts = convert("in.csv", "out.conn", "--renumber")
    assert facts["warnings"] == ["one-conn cannot hold nodes that meet nobody. Left out: cy."]
    # 6 m apart sideways, they are within 10 m while 8 m apart lengthwise, and close at 2 m/s.
    events = [line.split() for line in Path("out.conn").read_text().splitlines()]
    assert [(round(float(t), 5), *rest) for t, *rest in events] == [
        (46, "CONN", "0", "1", "up"),
        (54, "CONN", "0", "1", "down"),
    ]
    assert Path(facts["ids_file"]).read_text() == "number,id\n0,ann\n1,bob\n2,cy\n"


def test_graphml_keeps_isolated_nodes_and_markup_as_text():
    Path("in.csv").write_text(WALK.replace("ann", "<a&'>"))
    assert convert("in.csv", "out.graphml")["warnings"] == []
    graph = nx.read_graphml("out.graphml")
    assert set(graph) == {"<a&'>", "bob", "cy"}
    ((*pair, data),) = graph.edges(data=True)
    assert (set(pair), data["contacts"], data["duration_s"]) == ({"<a&'>", "bob"}, 1, pytest.approx(8))
    assert [float(data["start_s"]), float(data["end_s"])] == pytest.approx([46, 54])


def test_a_formula_stays_text():
    Path("in.csv").write_text(WALK.replace("ann", "=1+1"))
    convert("in.csv", "out.csv")
    assert {row[0] for row in csv.reader(Path("out.csv").read_text().splitlines())} == {"id", "'=1+1", "bob", "cy"}


def test_a_file_that_reads_back_differently_says_so():
    # The turn that brings them together falls between two samples.
    Path("in.csv").write_text("id,time_s,x_m,y_m\na,0,0,0\na,100,0,0\nb,0,90,0\nb,50,0,0\nb,100,90,0\n")
    assert "0 contacts instead of 1" in convert("in.csv", "out.csv", "--step", "100")["warnings"][0]


@pytest.mark.parametrize("to", ["csv", "one-movement"])
def test_a_jump_stays_a_jump(to):
    starts = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 100\n$node_(1) set Y_ 0\n"
    Path("in.ns").write_text(starts + '$ns_ at 50 "$node_(1) set X_ 5"\n$ns_ at 80 "$node_(1) setdest 100 0 1"\n')
    convert("in.ns", "out", "--to", to)
    contacts = read("out").contacts
    assert [*contacts.start, *contacts.end] == pytest.approx([50, 85], abs=0.001)


def test_a_scenario_exports_the_contacts_that_its_run_has():
    Path("s.toml").write_text("[run]\nnodes = 12\nhours = 1\ncrypto = 'modelled'\n")
    assert convert("s.toml", "out.csv")["warnings"] == []
    assert len(read("out.csv").contacts) == trustmeter.run("s.toml").summary["contacts"] > 0


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["taken.csv"], "--overwrite"),
        (["in.txt", "--to", "csv", "--overwrite"], "the input itself"),
        (["."], "is a folder"),
        (["out.txt"], "Add --to"),
        (["out.csv.zip"], ".gz"),
        (["out.csv", "--to", "xls"], "contacts-csv"),
        (["out.txt", "--to", "one-movement"], "holds only contacts"),
        (["out.csv", "--step", "1"], "--step"),
        (["taken.csv/out.csv"], "Cannot write"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(arguments, expected):
    before = {"in.txt": EVENTS, "taken.csv": "mine"}
    for name, text in before.items():
        Path(name).write_text(text)
    result = call("trace", "convert", "in.txt", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert expected in result.stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == before


def test_an_interrupted_write_keeps_the_old_file():
    def lines():
        yield "half"
        raise KeyboardInterrupt

    Path("out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), staged(Path("out.csv")) as path:
        write_lines(path, lines())
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize(("b", "end", "expected"), [(1, 9, None), (2, 9, "other ids"), (1, 8, "up to 1 s")])
def test_a_difference_is_named(b, end, expected):
    one = Movement(tuple("abc"), 9, Contacts.merged([0], [1], [0], [4]), None, "", {})
    other = Movement(tuple("abc"), 9, Contacts.merged([0], [b], [5], [end]), None, "", {})
    assert expected in difference(one, other) if expected else difference(one, other) is None


@settings(max_examples=120)
@given(awkward_ids, st.sampled_from(["one-conn", "csv"]), st.data())
def test_any_contacts_read_back(ids, to, data):
    pair = st.lists(st.integers(0, len(ids) - 1), min_size=2, max_size=2, unique=True)
    rows = data.draw(
        st.lists(st.tuples(pair, st.integers(0, 10**7), st.sampled_from([0, 0.001, 20, 1e6])), min_size=1, max_size=8)
    )
    contacts = Contacts.merged(*zip(*((a, b, t / 1000, t / 1000 + took) for (a, b), t, took in rows), strict=True))
    rendered = render(Movement(tuple(ids), contacts.end.max(), contacts, None, "test", {}), to)
    write_lines(Path("out"), rendered.lines)
    assert rendered.ids == tuple(ids) or "numbered" in rendered.notes[0]
    assert_same_contacts(Movement(rendered.ids, 0, contacts, None, "", {}), read("out"))


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.booleans(), st.sampled_from(["csv", "one-movement", "contacts-csv"]))
def test_any_positions_with_gaps_read_back(seed, in_degrees, to):
    rng = np.random.default_rng(seed)
    rows = ["id,time,lon,lat" if in_degrees else "id,time_s,x_m,y_m"]
    for name in ("001", "1", "Zoë"):
        times = np.append(0, np.cumsum(rng.choice([30, 60, 900, 20_000], 12, p=[0.4, 0.3, 0.2, 0.1])))
        places = rng.uniform(0, 12, (len(times), 2))
        places = places / 1e5 + (8.5, 47.4) if in_degrees else places
        rows += [f"{name},{t},{x},{y}" for t, (x, y) in zip(times, places, strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "in.csv"), Path(folder, "out.gz")
        source.write_text("\n".join(rows), encoding="utf-8")
        trustmeter.convert_trace(source, out, to=to, max_gap=1000)
        if len((original := read(source, max_gap_s=1000)).contacts):
            assert_same_contacts(original, read(out))
