import bz2
import gzip
import json
import sys
from pathlib import Path

import numpy as np
import osmium
import pytest
from pyproj import Geod

import trustmeter
from mobility.errors import MobilityError
from mobility.maps.load import describe_map, load_map, looks_like_map

CASES = Path(__file__).parent / "map_cases"
TOWN = (CASES / "town.osm").read_text()
NET = (CASES / "town.net.xml").read_text()
GRAPH = (CASES / "graphml_default.graphml").read_text()
EARTH = Geod(ellps="WGS84")
STREET_M = EARTH.line_length([8.54, 8.54], [47.37, 47.379])


@pytest.fixture
def saved(tmp_path):
    def save(content, name="map.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def osm(*ways):
    """Return OpenStreetMap's XML for ways, given as node ids and tags. Nodes 1 to 4 lie on one meridian."""
    nodes = [f'<node id="{n}" lat="{47.361 + 0.009 * n:.3f}" lon="8.54"/>' for n in range(1, 5)]
    for number, (ids, tags) in enumerate(ways, 1):
        parts = [f'<nd ref="{n}"/>' for n in ids] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
        nodes.append(f'<way id="{number}">{"".join(parts)}</way>')
    return '<osm version="0.6">' + "\n".join(nodes) + "</osm>"


def as_pbf(source):
    with osmium.SimpleWriter(source.with_suffix(".pbf")) as writer:
        for item in osmium.FileProcessor(source):
            writer.add(item)
    return source.with_suffix(".pbf")


@pytest.mark.parametrize(
    ("name", "kind", "length_m"),
    [
        ("town.osm", "osm", 1001),
        ("town.net.xml", "sumo-net", 500),
        ("river.geojson", "geojson", 1001),
        ("geojson_14deg.geojson", "geojson", EARTH.line_length([2.35, 8.54, 16.37], [48.85, 47.37, 48.2])),
        ("geojson_3deg.geojson", "geojson", EARTH.line_length([8, 8.5, 11], [47, 47, 47])),
        ("graphml_default.graphml", "graphml", 500),
    ],
)
def test_trace_info_describes_each_case_as_a_map(name, kind, length_m):
    facts = trustmeter.trace_info(CASES / name)
    assert (facts["kind"], facts["format"]) == ("map", kind)
    assert facts["walkable_length_m"] == pytest.approx(length_m, rel=0.001)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_packed_openstreetmap(pack, saved):
    assert load_map(saved(pack(TOWN.encode()))).length_m == pytest.approx(STREET_M, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "walkable"),
    [
        ({"highway": "footway"}, True),
        ({"highway": "primary", "railway": "tram"}, True),
        ({"highway": "cycleway", "foot": "designated"}, True),
        ({"highway": "service", "access": "private", "foot": "yes"}, True),
        ({"highway": "service", "access": "private"}, False),
        ({"highway": "primary", "foot": "no"}, False),
        ({"highway": "trunk", "motorroad": "yes"}, False),
        ({"highway": "motorway"}, False),
        ({"highway": "construction", "foot": "yes"}, False),
        ({"railway": "rail"}, False),
        ({"waterway": "river"}, False),
    ],
)
def test_tags_decide_alike_in_every_format(tags, walkable, saved):
    xml = saved(osm(([1, 2], {"highway": "residential"}), ([2, 3], tags)), "map.osm")
    rows = [({"highway": "residential"}, 47.37, 47.379), (tags, 47.379, 47.388)]
    columns = ["highway", *(name for name in tags if name != "highway")]
    features = [
        {
            "type": "Feature",
            "properties": {name: own.get(name) for name in columns},
            "geometry": {"type": "LineString", "coordinates": [[8.54, south], [8.54, north]]},
        }
        for own, south, north in rows
    ]
    table = [",".join(["WKT", *columns])] + [
        ",".join([f'"LINESTRING (8.54 {south},8.54 {north})"', *(own.get(name, "") for name in columns)])
        for own, south, north in rows
    ]
    for path in (xml, as_pbf(xml), saved(json.dumps(features), "json"), saved("\n".join(table), "table")):
        loaded = load_map(path)
        assert loaded.length_m == pytest.approx(STREET_M * (1 + walkable), abs=0.05), path
        assert sum(count for reason, count in loaded.mended.items() if "left out" in reason) == (not walkable)


def test_a_way_is_cut_at_a_missing_node_and_a_deleted_one_is_gone(saved):
    path = saved(osm(([1, 2, 99, 3, 4], {"highway": "path"})), "map.osm")
    for loaded in (load_map(path), load_map(as_pbf(path))):
        assert (loaded.components, loaded.mended["way cut where the file lacks its nodes"]) == (2, 1)
        assert loaded.length_m == pytest.approx(2 * STREET_M, abs=0.05)
    edited = osm(([1, 2], {"highway": "path"}), ([2, 3], {"highway": "path"}))
    edited = edited.replace('<way id="2"', '<way id="2" action="delete"')
    assert load_map(saved(edited)).length_m == pytest.approx(STREET_M, abs=0.01)


def test_a_pbf_that_is_cut_short_or_lacks_its_library(saved, monkeypatch):
    path = as_pbf(saved(TOWN, "map.osm"))
    with pytest.raises(MobilityError, match="damaged or cut short"):
        load_map(saved(path.read_bytes()[:-9]))
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(MobilityError, match=r"pip install '\.\[formats\]'"):
        load_map(path)


SUMO = """<net><location netOffset="-500000,-6650000" projParameter="!"/>
<edge id=":b_0" function="internal"><lane shape="295,-2 302,5"/></edge>
<edge id="ab" from="a" to="b"><lane allow="pedestrian" shape="5,-4 295,-4"/><lane disallow="pedestrian"/></edge>
<edge id="ba" from="b" to="a"><lane disallow="rail" shape="295,2 5,2"/></edge>
<edge id="bc" from="b" to="c" shape="300,0,7 300,400,9"><lane/></edge>
<edge id="ca" from="c" to="a"><lane allow="passenger bus"/></edge>
<junction id="a" x="0" y="0"/><junction id="b" x="300" y="0"/><junction id="c" x="0" y="400"/></net>"""


def test_sumo_gives_each_walkable_road_once(saved):
    found = describe_map(saved(SUMO))
    assert (found["nodes"], found["edges"], found["components"], found["length_m"]) == (3, 3, 1, 300 + 400 + 300)
    assert found["mended"]["edge closed to pedestrians left out"] == 1


def test_sumo_offset_and_projection_are_undone(saved):
    loaded = load_map(saved(SUMO.replace('"!"', '"+proj=utm +zone=32 +ellps=WGS84"')))
    # An easting of 500 km is the zone's central meridian, 9 degrees east, which UTM shrinks to 0.9996.
    lon, _ = loaded.projection.to_degrees(loaded.streets.x, loaded.streets.y)
    assert np.min(lon) == pytest.approx(9, abs=1e-6)
    assert loaded.length_m == pytest.approx(1000 / 0.9996, abs=0.01)


def test_a_sumo_network_for_cars_alone_is_used_whole(saved):
    loaded = load_map(saved(NET.replace('index="0"', 'disallow="pedestrian"')))
    assert (loaded.length_m, loaded.mended) == (500, {"edge closed to pedestrians used, since none is open to them": 1})


def test_graphml_in_named_degrees_may_be_wide(saved):
    text = GRAPH.replace('"x"', '"lon"').replace('"y"', '"lat"').replace(">500<", ">3<")
    assert load_map(saved(text)).length_m == pytest.approx(EARTH.line_length([0, 3], [0, 0]), rel=0.001)


def test_a_timed_line_is_a_trace_unless_given_as_a_map(saved):
    line = {"type": "LineString", "coordinates": [[8.54, 47.37], [8.54, 47.379]]}
    path = saved(json.dumps({"type": "Feature", "properties": {"coordTimes": [0, 900]}, "geometry": line}))
    assert not looks_like_map(path)
    assert load_map(path).length_m == pytest.approx(STREET_M, abs=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TOWN.replace("residential", "motorway"), "nothing to walk on .*motorway.*: 1"),
        (TOWN.replace("47.379", "47,379"), "line 4: .*decimal points"),
        (TOWN[:-20], "broken XML"),
        (TOWN.replace("<osm", '<!DOCTYPE osm [<!ENTITY a "b">]><osm'), "entities are not read"),
        (NET.replace("<net", '<!DOCTYPE net [<!ENTITY a "b">]><net'), "entities are not read"),
        (NET.replace('to="b"', 'to="c"'), "line 3: .*'c'"),
        (NET.replace('x="500"', 'x="500,5"'), "line 5: .*decimal points"),
        ("LINESTRING (2.35 48.85, 8.54 47.37, 16.37 48.2)", "metres or degrees"),
        ("<graphml><graph><node id='a'/></graph></graphml>", "no positions"),
        ('<edges><edge id="e" from="a" to="b"/></edges>', "netconvert"),
        (b"\0\0\x27\x0a" + bytes(96), "shapefile.*ogr2ogr"),
    ],
    ids=range(11),
)
def test_a_map_that_cannot_be_used_is_not_sent_to_trace(content, message, saved):
    with pytest.raises(MobilityError, match=message) as refusal:
        load_map(saved(content))
    assert "--trace" not in str(refusal.value)
