import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from mobility.contacts import Contacts
from mobility.errors import MobilityError
from mobility.export import TARGETS
from mobility.export.compare import difference
from mobility.export.render import render
from mobility.maps.load import looks_like_map
from mobility.movement import Movement
from tests.mobility.positions.samples import intervals, load

IDS = ["#7", "%x", "%", "//x", "```", "12:30", "1.2345", "1,5", "Total", "Sum", "a Total", "7", "y", "POINT(1 2)"]


def text_of(movement, to):
    return "".join(render(movement, to).lines)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(IDS), min_size=2, max_size=3, unique=True),
    st.sampled_from(["csv", "one-conn", "graphml"]),
    st.sampled_from([1.125, 12.3456, 40]),
)
def test_awkward_ids_read_back(tmp_path_factory, ids, to, start):
    others = range(1, len(ids))
    contacts = Contacts.merged([0] * len(others), others, [start] * len(others), [start + 1] * len(others))
    rendered = render(Movement(tuple(ids), start + 1, contacts, None, "", {}), to)
    read = load(tmp_path_factory.mktemp("ids"), "".join(rendered.lines))
    assert rendered.ids == tuple(ids) or "numbered" in rendered.notes[0]
    assert difference(Movement(rendered.ids, 0, contacts, None, "", {}), read) is None


@pytest.mark.parametrize("to", TARGETS)
@pytest.mark.parametrize("name", ["%x", "//x", "#7"])
def test_every_target_reads_back(tmp_path, to, name):
    walk = f'id,time_s,x_m,y_m\n"{name}",0,0,0\n"{name}",100,100,0\n5,0,100,6\n5,100,0,6\n'
    read = load(tmp_path, text_of(load(tmp_path, walk), to))
    assert len(read.ids) == 2
    assert [end - start for start, end in intervals(read)] == [8]


def test_people_1000_km_apart_keep_their_contacts(tmp_path):
    rows = ["id,time,lon,lat"]
    for city, place in (("a", (8.5, 47.4)), ("b", (8.5, 56.4))):
        for node, metres in ((0, (0, 0)), (1, (-60, 60)), (2, (9.99, 9.99)), (3, (-10.01, -10.01))):
            for t, north in zip((0, 120), metres, strict=True):
                lon, lat, _ = Geod(ellps="WGS84").fwd(*place, 0, north)
                rows.append(f"{city}{node},{t},{lon:.10f},{lat:.10f}")
    text = text_of(load(tmp_path, "\n".join([*rows, "a0,9000,8.5,47.4", "a0,9060,8.5,47.4"])), "csv")
    assert text.startswith("id,time_s,lon_deg,lat_deg\na0,0,8.5,47.4\na0,120,8.5,47.4\na0,120,,\n")
    # Node 1 walks past the others at 1 m/s. Node 2 is just within range of node 0, and node 3 just outside.
    assert sorted(intervals(load(tmp_path, text))) == sorted([(0, 120), (39.99, 59.99), (50, 70), (59.99, 79.99)] * 2)


def test_a_contact_graph_is_a_trace_even_after_networkx_saved_it(tmp_path):
    contacts = Contacts.merged([0, 0], [1, 1], [5, 20], [9.5, 20])
    nx.write_graphml(
        nx.parse_graphml(text_of(Movement(("x", "y", "z"), 20, contacts, None, "", {}), "graphml")), tmp_path / "g"
    )
    text = (tmp_path / "g").read_text()
    read = load(tmp_path, text)
    assert (read.format, read.ids, intervals(read)) == ("contact-graph", ("x", "y", "z"), [(5, 9.5), (20, 20)])
    assert not looks_like_map(tmp_path / "g")
    with pytest.raises(MobilityError, match=r"line \d+: an edge needs as many"):
        load(tmp_path, text.replace("9.5 20", "9.5"))
