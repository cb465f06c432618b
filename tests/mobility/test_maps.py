import csv
import gzip
import json
import re
import zipfile
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.random import SeedSequence, default_rng
from pyproj import Geod
from scipy.spatial import KDTree

import trustmeter
from mobility.errors import MobilityError
from mobility.maps import network
from mobility.maps.load import describe_map, load_map, looks_like_map
from mobility.maps.routes import Routes
from mobility.settings import MobilitySettings
from mobility.simulate import simulate

REAL = ["wkt/manhattan_roads.wkt", "graphml/piedmont.graphml", "geojson/path-finder_network.json"]
WKT = "LINESTRING (0 0, 300 0,\n 300 400)\n\nMULTILINESTRING ((300 400, 0 0), (0 0, -500 0))\nPOINT (1 2)\n"
BEND = [[10.0, 60.0], [10.01, 60.0], [10.01, 60.01]]
BEND_M = Geod(ellps="WGS84").line_length(*zip(*BEND, strict=True))
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="a" for="node" attr.name="x"/><key id="b" for="node" attr.name="y"/>
<key id="c" for="edge" attr.name="geometry"/><key id="d" for="graph" attr.name="crs"/>
<graph edgedefault="directed">
<node id="1"><data key="a">10.0</data><data key="b">60.0</data></node>
<node id="2"><data key="a">10.01</data><data key="b">60.01</data></node>
<edge source="1" target="2"><data key="c">LINESTRING (10.01 60.01, 10.01 60.0, 10.0 60.0)</data></edge>
<data key="d">{'init': 'epsg:4326'}</data>
</graph></graphml>
"""


def geojson(*geometries, **members):
    features = [{"type": "Feature", "properties": {}, "geometry": geometry} for geometry in geometries]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def line(coordinates, kind="LineString"):
    return {"type": kind, "coordinates": coordinates}


GEOJSON = geojson(line(BEND), line([1, 2], "Point"), crs={"type": "name", "properties": {"name": "EPSG:4326"}})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "map.txt"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("name", REAL)
def test_real_maps_have_the_counts_of_their_sources(name, shared_data):
    with (shared_data / "SOURCES.tsv").open() as table:
        row = next(row for row in csv.DictReader(table, delimiter="\t") if row["file"] == name)
    found = describe_map(shared_data / name)
    assert (found["format"], found["nodes"], found["edges"]) == (name.split("/")[0], int(row["ids"]), int(row["rows"]))
    assert looks_like_map(shared_data / name)


def test_no_real_trace_looks_like_a_map(shared_data):
    maps = {*(shared_data / name for name in REAL), *shared_data.glob("osm/*"), *shared_data.glob("sumo-net/*")}
    assert {path for path in shared_data.glob("*/*") if looks_like_map(path)} == maps


def test_piedmont_is_as_long_as_osmnx_says(shared_data):
    edges = nx.read_graphml(shared_data / REAL[1]).edges(data="length")
    streets = {(frozenset((one, other)), round(float(length), 1)) for one, other, length in edges}
    assert load_map(shared_data / REAL[1]).length_m == pytest.approx(sum(length for _, length in streets), rel=0.005)


def test_a_run_works_on_piedmont(shared_data, tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(f"[mobility]\nmap = {json.dumps(str(shared_data / REAL[1]))}\n")
    assert trustmeter.run(scenario, nodes=30, hours=2).summary["exchanges"] > 0


def drawn_lines(path):
    """The file's lines, read without our parsers."""
    if path.suffix == ".json":
        return [feature["geometry"]["coordinates"] for feature in json.loads(path.read_text())["features"]]
    lines = [
        [vertex.split() for vertex in text.split(",")]
        for text in re.findall(r"STRING \((.*?)\)", path.read_text(), re.S)
    ]
    if path.suffix == ".graphml":
        graph = nx.read_graphml(path)
        plain = [ends for *ends, shape in graph.edges(data="geometry") if not shape]
        lines += [[(graph.nodes[end]["x"], graph.nodes[end]["y"]) for end in ends] for ends in plain]
    return lines


@pytest.mark.parametrize("name", REAL)
def test_walkers_stay_on_the_lines_of_the_file(name, shared_data):
    dots = []
    everyone = [
        simulate(MobilitySettings(map=str(shared_data / name), model=model), 5, 86400, SeedSequence(0)).paths
        for model in ("street", "daily-routine")
    ]
    projection = everyone[0].projection
    assert (projection is None) == name.startswith("wkt")
    for vertices in drawn_lines(shared_data / name):
        x, y = np.array(vertices, dtype=float).T
        x, y = projection.to_metres(x, y) if projection else (x, y)
        along = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
        steps = np.append(np.arange(0, along[-1], 2), along[-1])
        dots.append(np.column_stack([np.interp(steps, along, x), np.interp(steps, along, y)]))
    seen = np.hstack([paths.positions(node, range(0, 86400, 29)) for paths in everyone for node in range(5)]).T
    # Dots lie 2 m apart, and only the GeoJSON map has gaps that were bridged.
    assert KDTree(np.concatenate(dots)).query(seen)[0].max() <= (3.5 if name.startswith("geojson") else 1.01)


@pytest.mark.parametrize(
    "content",
    [
        WKT,
        gzip.compress(WKT.encode()),
        WKT.replace("\n", "\r\n").encode("utf-16"),
        "# LINESTRING (9 9, 8 8)\n" + WKT.lower(),
        "LINESTRING Z (0 0 7, 3e2 0 7, 300 400 9, 0 0 7)LINESTRINGZM(0 0 1 1,-500 0 1 1) LINESTRING EMPTY",
        'WKT,name\n"LINESTRING (0 0,300 0,300 400)",A\n"LINESTRING (300 400,0 0,-500 0)",B (old)\n',
        "GEOMETRYCOLLECTION (LINESTRING (-500 0, 0 0, 300 0, 300 400, 0 0), POLYGON ((1 1, 2 2, 1 2, 1 1)))",
        "MULTIPOLYGON (((0 0, 300 0, 300 400, 0 0)), ((0 0, -500 0, 0 0)))",
        geojson(line([[[0, 0], [300, 0], [300, 400]], [[300, 400, 5], [0, 0], [-500, 0]]], "MultiLineString"), None),
    ],
    ids=range(9),
)
def test_a_triangle_with_a_tail_however_it_is_written(content, saved):
    found = describe_map(saved(content))
    assert (found["nodes"], found["components"], found["walkable_length_m"]) == (4, 1, 300 + 400 + 500 + 500)


def mercator(lon, lat):
    return [6378137 * np.radians(lon), 6378137 * np.log(np.tan(np.pi / 4 + np.radians(lat) / 2))]


@pytest.mark.parametrize(
    ("content", "crs"),
    [
        (GRAPHML, None),
        (GRAPHML.replace('"x"', '"lon"').replace('"y"', '"lat"').replace("{'init': 'epsg:4326'}", ""), None),
        (GRAPHML.replace("{'init': 'epsg:4326'}", "+proj=longlat +ellps=WGS84 +datum=WGS84 +no_defs"), None),
        (GEOJSON, None),
        ("// exported by hand\n" + GEOJSON, None),
        (f"{json.dumps(line(BEND[:2]))}\n{json.dumps(line(BEND[1:]))}\n", None),
        (
            geojson(line([mercator(*at) for at in BEND]), crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}),
            None,
        ),
        (geojson(line([mercator(*at) for at in BEND])), "EPSG:3857"),
        ("SRID=4326;LINESTRING (10 60, 10.01 60, 10.01 60.01)", None),
        ("LINESTRING (179.995 60, -179.995 60, -179.995 60.01)", None),
        ("LINESTRING (60 10, 60 10.01, 60.01 10.01)", "lat-lon"),
    ],
    ids=range(11),
)
def test_lengths_are_true_metres_in_any_coordinate_system(content, crs, saved):
    loaded = load_map(saved(content), crs)
    assert loaded.length_m == pytest.approx(BEND_M, abs=0.05)
    assert loaded.projection.lat == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize("crs", ["EPSG:32632", "+proj=utm +zone=32 +ellps=WGS84", "{'proj': 'utm', 'zone': 32}"])
def test_a_projected_graph(crs, saved):
    text = GRAPHML.replace("{'init': 'epsg:4326'}", crs)
    for old, new in (("10.01", "500300"), ("10.0", "500000"), ("60.01", "6650400"), ("60.0", "6650000")):
        text = text.replace(old, new)
    # UTM shrinks its central meridian to 0.9996.
    assert load_map(saved(text)).length_m == pytest.approx(700 / 0.9996, abs=0.01)


def test_lines_that_share_no_vertex_are_joined_or_dropped_and_counted(saved):
    grid = [f"LINESTRING (0 {at}, 400 {at})\nLINESTRING ({at} 0, {at} 400)" for at in (100, 250)]
    path = saved("\n".join([*grid, "LINESTRING (50 103, 50 203)", "LINESTRING (350 106, 350 176)"]))
    found = describe_map(path)
    assert (found["components"], found["length_m"], found["walkable_length_m"]) == (6, 1770, 1703)
    assert (
        found["mended"]
        == simulate(MobilitySettings(map=str(path)), 2, 60, SeedSequence(0)).mended
        == {
            "junction added where separate lines cross": 4,
            "dead end joined to a separate line within 5 m": 1,
            "component cut off from the largest dropped": 1,
            "metres of street in dropped components": 70,
        }
    )


def test_a_bridge_within_one_component_is_no_junction(saved):
    path = saved("LINESTRING (0 0, 400 0, 400 200, 200 200, 200 -200)\nLINESTRING (900 0, 910 0)")
    assert np.bincount(load_map(path).streets.streets.ravel()).max() == 2


def test_the_files_of_an_archive_are_laid_over_each_other(tmp_path):
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        archive.writestr("roads.wkt", "LINESTRING (0 0, 500 0)")
        archive.writestr("paths.wkt", "LINESTRING (500 0, 500 200)")
        archive.writestr("notes.txt", "two layers")
    found = describe_map(tmp_path / "town.zip")
    assert (found["walkable_length_m"], found["mended"]) == (700, {"file that is no map skipped": 1})


def test_open_models_roam_the_box_of_the_map(saved):
    own = MobilitySettings(model="gauss-markov", map=str(saved(WKT)))
    assert simulate(own, 3, 86400, SeedSequence(0)).paths.bounds() == pytest.approx((-500, 0, 300, 400), abs=1e-3)


@settings(max_examples=80)
@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=7, unique=True),
        min_size=1,
        max_size=5,
    ),
    st.booleans(),
    st.sampled_from([11, 170]),
)
def test_routes_follow_streets_and_are_shortest_on_any_drawing(saved, lines, closed, scale):
    rows = [", ".join(f"{x * scale} {y * scale}" for x, y in each + each[:closed]) for each in lines]
    town = load_map(saved("\n".join(f"LINESTRING ({row})" for row in rows)), "metres").streets
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*town.streets.T.tolist(), town.lengths(), strict=True))
    routes, rng = Routes(town, 600), default_rng(0)
    points, trip = routes.tour(routes.random_origin(rng), rng.random(6))
    for index in range(6):
        route = points[trip == index].tolist()
        assert nx.path_weight(graph, route, "weight") == pytest.approx(
            nx.dijkstra_path_length(graph, route[0], route[-1])
        )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("20 1 2\n40 1 2\n", "--trace"),
        ("1;2014-02-01 00:00:00+01;POINT(41.8 12.4)\n", "--trace"),
        ("", "is empty"),
        (WKT + "LINESTRING (1 2, 3 4", "line 6: .*closing bracket"),
        (WKT + "LINESTRNG (1 2, 3 4)", "line 6: .*damaged"),
        (WKT + "LINESTRING (1,5 2,5, 3,5 4,5)", "line 6: .*decimal points"),
        (WKT + "LINESTRING (1 2, nan 4)", "line 6"),
        (WKT + "LINESTRING (1 2, 1e163 4)", "not on Earth"),
        (WKT + "LINESTRING (1 2, 9e8 4)", "over 2,000,000 segments"),
        ("LINESTRING (900 5, 900 5)", "no line of any length"),
        ("LINESTRING (0 0, 5 5)", "metres or degrees.*map_crs"),
        ("LINESTRING (37.8 -122.2, 37.81 -122.21)", "lat-lon"),
        ("SRID=999999;LINESTRING (0 0, 5 5)", "EPSG:999999.*not known"),
        (geojson(line(BEND), line(BEND), line([BEND[0], [0, 0]])), "some lie far off"),
        (geojson(line(BEND), line([1, 2])), "feature 2"),
        (GEOJSON[:-9], "line 1: broken JSON"),
        (GRAPHML.replace('target="2"', 'target="3"'), "line 8: .*'3'"),
        (GRAPHML.replace(">60.01<", "><"), "line 7: .*x and y"),
    ],
    ids=range(18),
)
def test_bad_maps_are_refused_with_the_cause(content, message, saved):
    with pytest.raises(MobilityError, match=f"map.txt.*{message}"):
        load_map(saved(content))


def test_a_tangle_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(network, "MAX_NEIGHBOURS", 50)
    with pytest.raises(MobilityError, match="too many separate lines"):
        load_map(saved("\n".join(f"LINESTRING ({x} 0, {x} 50)" for x in range(20))))


SCRAPS = [*"()[]{}<>,\"' \n-.e0", "", "nan", "1e999", "9" * 400, "null", "true", "[]", "{}", "EMPTY", "\0", "é", "1e8"]


@pytest.mark.parametrize("sample", [WKT, GRAPHML, GEOJSON], ids=["wkt", "graphml", "geojson"])
@settings(max_examples=150)
@given(
    edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 3), st.sampled_from(SCRAPS)), min_size=1, max_size=3)
)
def test_damage_raises_only_our_error(sample, saved, edits):
    words = re.findall(r"[\w.]+|.", sample, re.S)
    for at, removed, scrap in edits:
        at %= len(words)
        words[at : at + removed] = [scrap]
    path = saved("".join(words))
    with suppress(MobilityError):
        assert 0 < load_map(path).length_m < np.inf
        assert looks_like_map(path)
