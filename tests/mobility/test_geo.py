import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from mobility.detection.solve import find_contacts
from mobility.errors import MobilityError
from mobility.geo import Projection
from mobility.paths import Paths, Track

GEOD = Geod(ellps="WGS84")
places = st.tuples(st.floats(-180, 180), st.floats(-90, 90))


@given(st.lists(places, min_size=1, max_size=6), st.floats(0, 360))
def test_ten_metres_on_the_ground_stay_ten_metres_anywhere(spots, bearing):
    lon, lat = np.array(spots).T
    projection = Projection.around(lon, lat)
    beside = GEOD.fwd(lon.tolist(), lat.tolist(), [bearing] * len(lon), [10.0] * len(lon))[:2]
    (x, y), (x2, y2) = projection.to_metres(lon, lat), projection.to_metres(*beside)
    assert np.hypot(x2 - x, y2 - y) / projection.scale(x, y) == pytest.approx(10, abs=0.002)
    back = [axis.tolist() for axis in projection.to_degrees(x, y)]
    # Beside a pole, PROJ's way back takes the arcsine of nearly 1, which costs decimetres.
    allowed_m = np.where(np.abs(lat) > 89.99, 0.5, 0.01)
    assert (np.array(GEOD.inv(lon.tolist(), lat.tolist(), *back)[2]) < allowed_m).all()


@pytest.mark.parametrize(
    "spots",
    [
        [(116.4, 39.9), (121.5, 31.2)],
        [(116.4, 39.9), (-122.3, 47.6), (18.4, -33.9), (151.2, -33.9)],
        [(179.99999, -16.8), (-179.99999, 65.0)],
        [(0.0, 10.0), (180.0, -10.0), (30.0, 89.99)],
    ],
)
def test_contacts_hold_to_a_centimetre_however_far_apart_the_pairs_are(spots):
    people = []
    for spot in spots:
        people += [spot, GEOD.fwd(*spot, 80, 9.99)[:2], GEOD.fwd(*spot, 260, 10.01)[:2]]
    projection = Projection.around(*np.array(people).T)
    tracks = [Track(np.array([0.0, 60.0]), *projection.to_metres([lon] * 2, [lat] * 2)) for lon, lat in people]
    contacts = find_contacts(Paths(tuple(tracks), projection), 10.0)
    assert list(zip(contacts.a, contacts.b, strict=True)) == [(3 * i, 3 * i + 1) for i in range(len(spots))]


def test_a_projection_survives_pickling_and_keeps_gaps():
    projection = pickle.loads(pickle.dumps(Projection.around([8.0, np.nan], [47.0, np.nan])))
    x, y = projection.to_metres([8.0, np.nan], [47.0, np.nan])
    np.testing.assert_allclose([x, y], [[0, np.nan]] * 2, atol=1e-6)
    with pytest.raises(MobilityError, match="at least one place"):
        Projection.around([], [])


@pytest.mark.parametrize("pole", [-90.0, 90.0])
def test_the_way_back_finds_the_poles(pole):
    for lat in np.linspace(-80, 80, 400):
        projection = Projection(10.0, float(lat))
        assert projection.to_degrees(*projection.to_metres(0.0, pole))[1] == pytest.approx(pole, abs=1e-5)
