import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mobility.detection.solve import find_contacts
from mobility.errors import MobilityError
from mobility.paths import Paths, Track
from tests.mobility.positions.samples import METRES, ROME, UNIX, degrees, intervals, lines, load, stamp


def table(header, row, rows=None):
    cells = [
        {"i": i, "n": n, "s": t, "ms": (UNIX + t) * 1000, "t": stamp(t), "x": x, "y": y, "clock": stamp(t)[11:]}
        for i, (n, t, x, y) in enumerate(rows or degrees(ROME))
    ]
    return header + "\n" + lines(row.format(**values) for values in cells)


@pytest.mark.parametrize(
    "text",
    [
        table("TaxiID,TimeStamp,Latitude,Longitude", "{n},{t},{y},{x}"),
        table("X;Y;fid;id;trajectory_id;t", "{x};{y};{i};{i};{n};{t}+00"),
        table(",user_id,tracked_at,lon,lat", "{i},{n},{t},{x},{y}", degrees(ROME)[::-1]),
        table("id\tdate\ttime\tlat\tlon", "{n}\t2014-02-01\t{clock}\t{y}\t{x}"),
        table("user_id,timestamp,geom", "{n},{ms},POINT ({x} {y})"),
        table("timestep_time;person_id;vehicle_id;vehicle_x;vehicle_y", "{s};;{n};{x};{y}", METRES) + "150;;;;\n",
        table("node time x y", "{n} {s} {x} {y}", METRES),
        table("id,t,x,y", "{n},{s},{x},{y}", [(n, t, x - 490, y - 280) for n, t, x, y in METRES]),
        table("id,timestamp,datetime,lat,lon", "{n},{ms},{t},{y},{x}"),
    ],
    ids=lambda text: text.split("\n")[0],
)
def test_usual_headers_need_no_flag(tmp_path, text):
    movement = load(tmp_path, text)
    assert (movement.format, movement.ids, intervals(movement)) == ("position-table", ("1", "2"), [(50, 70)])


def test_files_without_ids_are_named_after_themselves(tmp_path):
    files = {
        f"{who}.csv": table("id,t,lat,lon", "{i},{t},{y},{x}", degrees(ROME, n)) for n, who in ((1, "a"), (2, "b"))
    }
    movement = load(tmp_path, files)
    assert (movement.ids, intervals(movement)) == (("a", "b"), [(50, 70)])


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        (table("id,when,lat,lon", "{n},{t},{y},{x}"), "--columns time=", {"columns": "time=when"}),
        (table("id,t,timestamp,lat,lon", "{n},{s},{i},{y},{x}"), "may be the time", {"columns": "time=t"}),
        (table("tag_id,t,lat,lon", "{n},{t},{y},{x}"), "--columns id=1", {"columns": "id=1"}),
        (table("who,t,lat,lon", "{n},{t},{y},{x}"), "--columns id=1", {"columns": "id=who"}),
    ],
    ids=["no time", "two times", "odd id", "unnamed id"],
)
def test_an_ambiguity_names_the_flag_that_settles_it(tmp_path, text, cause, remedy):
    with pytest.raises(MobilityError, match=cause):
        load(tmp_path, text)
    assert intervals(load(tmp_path, text, **remedy)) == [(50, 70)]


def test_metres_or_degrees_is_not_guessed(tmp_path):
    text = "id,t,x,y\na,0,1.5,2.5\nb,0,4.5,2.5\na,600,2.5,2.5\nb,600,5.5,2.5\n"
    with pytest.raises(MobilityError, match="--coordinates"):
        load(tmp_path, text)
    assert intervals(load(tmp_path, text, coordinates="metres")) == [(0, 600)]
    assert intervals(load(tmp_path, text, coordinates="degrees")) == []


def test_swapped_latitude_and_longitude_are_refused(tmp_path):
    with pytest.raises(MobilityError, match="which is which"):
        load(tmp_path, table("id,t,lat,lon", "{n},{t},{x},{y}", degrees((116.4, 39.9))))


place = st.tuples(st.floats(0, 30), st.floats(0, 30))
step = st.tuples(st.sampled_from([0.0, 0.001, 7.3, 50_000.0]), place | st.just((np.nan, np.nan)))


@settings(max_examples=40)
@given(st.lists(st.lists(step, max_size=8), min_size=2, max_size=4))
def test_exported_waypoints_are_exact(tmp_path_factory, routes):
    routes = [np.array([(dt, *at) for dt, at in [(3.0, (0.0, 0.0)), *route]]).T for route in routes]
    paths = Paths(tuple(Track(dt.cumsum(), x, y) for dt, x, y in routes))
    rows = (
        f"{n},{t},{x},{y}".replace("nan", "") for n, track in enumerate(paths.tracks) for t, x, y in np.array(track).T
    )
    found = load(tmp_path_factory.mktemp("exact"), "id,time_s,x_m,y_m\n" + lines(rows)).contacts
    expected = find_contacts(paths, 10.0)
    for column in ("a", "b", "start", "end"):
        np.testing.assert_array_equal(getattr(found, column), getattr(expected, column))


def test_a_leg_of_next_to_no_time_is_a_jump(tmp_path):
    text = "id,time_s,x_m,y_m\na,0,900,0\na,1e-320,5,0\na,60,5,0\nb,0,0,0\nb,60,0,0\n"
    assert intervals(load(tmp_path, text)) == [(0, 60)]
