import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mobility.errors import MobilityError
from mobility.paths import checked_track
from mobility.traces.load import load_trace
from mobility.traces.positions import BUILT_IN
from mobility.traces.settings import TraceSettings
from tests.mobility.positions.samples import FILES, ROME, degrees, fcd, intervals, lines, load, stamp, write

IDS = {"bonnmotion": ("0", "1"), "geolife": ("001", "002"), "position-table": ("001", "002")}


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_format_is_recognised_and_gives_the_scene(tmp_path, name):
    movement = load(tmp_path, FILES[name])
    assert (movement.format, movement.ids, movement.duration_s) == (name, IDS.get(name, ("1", "2")), 120)
    assert intervals(movement) == [(50, 70)]
    x, y = movement.paths.positions(1, [0, 120])
    assert (x[1] - x[0], y[1] - y[0]) == pytest.approx((0, 120), abs=0.01)


@pytest.mark.parametrize("packing", ["zip", "gztar"])
@pytest.mark.parametrize("name", ["gpx", "geolife", "t-drive", "cabspotting", "ncsu"])
def test_an_archive_reads_as_its_folder(tmp_path, name, packing):
    archive = shutil.make_archive(tmp_path / "packed", packing, write(tmp_path / "in", FILES[name]))
    movement = load_trace(TraceSettings(path=archive))
    assert (movement.ids, intervals(movement)) == (IDS.get(name, ("1", "2")), [(50, 70)])


def test_geolife_finds_the_user_above_the_given_path(tmp_path):
    write(tmp_path, FILES["geolife"])
    for part in ("002", "002/Trajectory", "002/Trajectory/b.plt"):
        assert load_trace(TraceSettings(path=str(tmp_path / "Data" / part))).ids == ("002",)


def test_ns2_orders_replace_each_other_and_may_come_before_zero(tmp_path):
    orders = [(-10, "setdest 0 900 5"), (-10, "setdest 100 0 1"), (20, "setdest 30 40 2"), (50, "set X_ 7")]
    text = "$node_(4) set X_ 0\n$node_(4) set Y_ 0\n" + lines(f'$ns_ at {t} "$node_(4) {do}"' for t, do in orders)
    movement = load(tmp_path, text)
    x, y = movement.paths.positions(0, [0, 30, 40, 55, 60])
    assert (x.tolist(), y.tolist()) == ([0, 30, 30, 30, 7], [0, 0, 20, 40, 40])
    assert movement.mended == {"setdest replaced by a later one of the same time": 1}


def test_ns2_refuses_an_order_that_needs_tcl(tmp_path):
    with pytest.raises(MobilityError, match=r"line 8: .*plain numbers"):
        load(tmp_path, FILES["ns2"]["a"] + '$ns_ at [expr $t + 1] "$node_($i) setdest 1 2 3"\n')


def test_bonnmotion_with_heights_and_long_legs(tmp_path):
    movement = load(tmp_path, "#3D\n0.0 0.5 0.5 2.0 50000.0 500.5 0.5 2.0\n0.0 250.5 0.5 1.0\n")
    assert intervals(movement) == [(24_000, 26_000)]


@pytest.mark.parametrize("comment", ['<!-- <configuration><fcd-output.geo value="true"/></configuration> -->', ""])
def test_sumo_in_degrees(tmp_path, comment):
    assert intervals(load(tmp_path, fcd(degrees(ROME), comment))) == [(50, 70)]


def test_sumo_believes_its_configuration_and_keeps_empty_steps(tmp_path):
    text = fcd([row for row in degrees(ROME) if 30 <= row[1] <= 90], "<!-- <configuration/> -->")
    movement = load(tmp_path, text.replace('person id="2"', 'person id="1"'))
    assert (movement.ids, movement.duration_s, intervals(movement)) == (("1", "person:1"), 120, [(30, 90)])


@pytest.mark.parametrize(
    ("row", "remedy"),
    [
        ("{n},{t},{lon},{lat}", {"format": "t-drive"}),
        ("{n},{t},{lat},{lon}", {"columns": "id=1,time=2,lat=3,lon=4"}),
        ("{n};{t};POINT({lon} {lat})", {"columns": "id=1,time=2,point=3"}),
    ],
)
def test_an_unknown_order_of_latitude_and_longitude_is_refused(tmp_path, row, remedy):
    text = lines(row.format(n=n, t=stamp(t), lon=lon, lat=lat) for n, t, lon, lat in degrees(ROME))
    with pytest.raises(MobilityError, match=r"latitude.*--columns"):
        load(tmp_path, text)
    movement = load(tmp_path, text, **remedy)
    assert intervals(movement) == [(50, 70)]
    assert (movement.paths.projection.lon, movement.paths.projection.lat) == pytest.approx(ROME, abs=1e-3)


JUNK = [b"", b"\n", b" ", b",", b";", b'"', b"-", b"0", b"nan", b"inf", b"1e163", b"1e308", b"1e-320", b"\xff", b"<"]


@pytest.mark.parametrize("name", BUILT_IN)
@settings(max_examples=40)
@given(data=st.data())
def test_damaged_input_gives_sound_paths_or_our_error(tmp_path_factory, name, data):
    files = {file: text.encode() for file, text in FILES[name].items()}
    for _ in range(data.draw(st.integers(1, 4))):
        file = data.draw(st.sampled_from(list(files)))
        at, cut = data.draw(st.integers(0, len(files[file]))), data.draw(st.sampled_from([0, 1, 3, 9, 40, 9999]))
        files[file] = files[file][:at] + data.draw(st.sampled_from(JUNK)) + files[file][at + cut :]
    try:
        movement = load(tmp_path_factory.mktemp("damaged"), files, format=data.draw(st.sampled_from([name, None])))
    except MobilityError:
        return
    for track in movement.paths.tracks if movement.paths else ():
        assert np.all((checked_track(track, name).t >= 0) & (track.t <= movement.duration_s))
