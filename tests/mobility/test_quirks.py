import gzip
import io
import json
import zipfile

import pytest

from mobility.errors import MobilityError
from mobility.maps.load import load_map
from tests.mobility.positions.samples import load, write
from tests.mobility.quirks import CASES


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"set/{name}", text)
    return content.getvalue()


PACKINGS = {
    "plain": lambda files: files,
    "untidy": lambda files: {name: text.replace("\n", " \r\n").removesuffix("\r\n") for name, text in files.items()},
    "folder": lambda files: {"README.txt": "About this data"} | {f"set/{name}": text for name, text in files.items()},
    "gz": lambda files: {f"{name}.gz": gzip.compress(text.encode()) for name, text in files.items()},
    "zip": lambda files: {"set.zip": zipped(files)},
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("case", CASES)
def test_a_trace_with_all_its_quirks(tmp_path, case, packing):
    name, files, expected = CASES[case]
    movement = load(tmp_path, PACKINGS[packing]({"trace.csv": files} if isinstance(files, str) else files))
    assert movement.format == name
    assert (len(movement.ids), len(movement.contacts), movement.contacts.pair_count()) == expected


def osmnx():
    keys = [("d0", "node", "x"), ("d1", "node", "y"), ("d2", "edge", "geometry")]
    bend = '<data key="d2">LINESTRING (0 0, 0 0.001, 0.001 0.001, 0.001 0)</data>'
    loop = '<data key="d2">LINESTRING (0 0, -0.001 0, -0.001 -0.001, 0 -0.001, 0 0)</data>'
    edges = [(1, 2, ""), (2, 1, ""), (1, 2, bend), (1, 1, loop)]
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        + "".join(f'<key id="{key}" for="{of}" attr.name="{name}" attr.type="string"/>\n' for key, of, name in keys)
        + '<key id="d3" for="graph" attr.name="crs"/><graph edgedefault="directed"><data key="d3">epsg:4326</data>\n'
        + "".join(
            f'<node id="{n}"><data key="d0">{x}</data><data key="d1">0</data></node>' for n, x in ((1, 0), (2, 0.001))
        )
        + "".join(f'<edge source="{a}" target="{b}">{shape}</edge>\n' for a, b, shape in edges)
        + "</graph></graphml>\n"
    )


def geojson(*lines):
    features = [{"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}} for line in lines]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


# The length that can be walked. At the equator 0.001° is 111.3 m east and 110.6 m north.
MAPS = {
    "wkt": (
        "LINESTRING (6000000 6000000,\n 6000100 6000000)\n\nLINESTRING (6000100 6000000, 6000100 6000050)\n"
        "LINESTRING (6009000 6000000, 6009020 6000000)\n",
        150,
    ),
    "graphml": (osmnx(), 4 * 111.3 + 4 * 110.6),
    "geojson": (geojson([[0, 0], [0.002, 0]], [[0.001, -0.001], [0.001, 0.001]], [[0.1, 0], [0.1001, 0]]), 443.8),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("name", MAPS)
def test_a_map_with_all_its_quirks(tmp_path, name, packing):
    text, metres = MAPS[name]
    loaded = load_map(write(tmp_path, PACKINGS[packing]({"map.txt": text})))
    assert (loaded.format, loaded.streets.lengths().sum()) == (name, pytest.approx(metres, abs=0.5))


@pytest.mark.parametrize("encoding", ["cp1250", "cp437", "shift_jis"])
def test_the_user_can_name_the_code_page(tmp_path, encoding):
    name = {"cp1250": "Věra", "cp437": "Zoë", "shift_jis": "花"}[encoding]
    text = f"a,b,start_s,end_s\n1,{name},0,5\n"
    for saved_as in (encoding, "utf-8-sig", "utf-16"):
        assert load(tmp_path, {"t": text.encode(saved_as)}, encoding=encoding).ids == ("1", name)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "idna", "\0", "utf-32"])
def test_a_wrong_encoding_is_refused(tmp_path, encoding):
    with pytest.raises(MobilityError, match=r"encoding|decoded"):
        load(tmp_path, "20 1 2\n", encoding=encoding)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"t": content})])
def test_a_bomb_is_refused_far_below_the_size_limit(tmp_path, pack):
    with pytest.raises(MobilityError, match="over 200 times its size"):
        load(tmp_path, {"bomb": pack(b"\n" * 21_000_000)})


def test_a_point_away_from_rome_is_not_guessed(tmp_path):
    text = CASES["rome"][1].replace("41.88", "48.2")
    with pytest.raises(MobilityError, match="--format rome-taxi"):
        load(tmp_path, text)
    assert len(load(tmp_path, text, format="rome-taxi").contacts) == 1


def test_a_header_of_too_many_columns_is_refused(tmp_path):
    with pytest.raises(MobilityError, match="over 1,000 columns"):
        load(tmp_path, "a," * 150_000)


@pytest.mark.parametrize("case", ["bluetooth", "slots from 0"])
def test_another_table_in_the_folder_is_not_read_as_contacts(tmp_path, case):
    calls = "timestamp,caller,callee,duration\n184,300,301,121\n"
    with pytest.raises(MobilityError, match=r"bt.csv and calls.csv have different columns"):
        load(tmp_path, {"bt.csv": CASES[case][1], "calls.csv": calls})


def test_ids_that_look_alike_stay_apart_and_are_counted(tmp_path):
    movement = load(tmp_path, "a,b,start_s,end_s\nann,bob,0,5\nANN,bob.,9,12\n")
    assert (len(movement.ids), list(movement.mended.values())) == (4, [2])


def test_a_header_without_rows_is_named(tmp_path):
    with pytest.raises(MobilityError, match="a header and no rows"):
        load(tmp_path, "a,b,start_s,end_s\n")
