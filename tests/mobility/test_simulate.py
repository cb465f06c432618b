import msgspec
import networkx as nx
import numpy as np
import pytest
from numpy.random import SeedSequence, default_rng

from mobility.errors import MobilityError
from mobility.maps.generate import generate_streets
from mobility.maps.routes import Routes
from mobility.models import BUILT_IN
from mobility.paths import Track
from mobility.settings import MobilitySettings
from mobility.simulate import simulate

DAY_S = 86400


@pytest.mark.parametrize("seed", range(5))
def test_a_default_day_has_as_many_contacts_as_the_one_finds(seed):
    assert 9_000 <= len(simulate(MobilitySettings(), 100, DAY_S, SeedSequence(seed)).contacts) <= 13_000


@pytest.mark.parametrize("model", [name for name in BUILT_IN if name != "daily-routine"])
def test_contacts_per_node_stay_similar_as_the_crowd_grows(model):
    few, many = (
        len(simulate(MobilitySettings(model=model), n, 14400, SeedSequence(0)).contacts) / n for n in (100, 500)
    )
    assert many == pytest.approx(few, rel=0.25)


@pytest.mark.parametrize("model", ["street", "random-waypoint"])
def test_nodes_keep_to_the_area_speeds_and_pauses(model):
    settings = MobilitySettings(model=model, width_m=600, height_m=300, speed_mps=(2, 3), pause_s=(5, 9))
    movement = simulate(settings, 5, DAY_S, SeedSequence(0))
    np.testing.assert_allclose(movement.paths.bounds(), (0, 0, 600, 300), atol=5)
    for t, x, y in movement.paths.tracks:
        assert (t[0], t[-1]) == (0, DAY_S)
        took = np.diff(t)[1:-1]
        speed = np.hypot(np.diff(x), np.diff(y))[1:-1] / took
        assert 2 - 1e-6 < speed[speed > 0].min() < speed.max() < 3 + 1e-6
        assert 5 - 1e-6 < took[speed == 0].min() < took[speed == 0].max() < 9 + 1e-6


@pytest.mark.parametrize("model", BUILT_IN)
def test_a_track_depends_on_its_seed_but_not_on_other_nodes_or_the_duration(model):
    settings, seed, times = MobilitySettings(model=model, width_m=500, height_m=500), SeedSequence(3), range(40_000)
    short = simulate(settings, 2, 40_000, seed).paths.positions(1, times)
    np.testing.assert_allclose(simulate(settings, 4, DAY_S, seed).paths.positions(1, times), short, atol=1e-6)
    assert not np.allclose(simulate(settings, 2, 40_000, seed.spawn(1)[0]).paths.positions(1, times), short)


@pytest.mark.parametrize("model", BUILT_IN)
@pytest.mark.parametrize("nodes", [1, 2])
def test_the_smallest_runs_work(model, nodes):
    movement = simulate(MobilitySettings(model=model, pause_s=(0, 0), max_trip_m=10), nodes, 1, SeedSequence(0))
    assert movement.ids == ("0", "1")[:nodes]
    assert np.isfinite(movement.paths.positions(0, [0, 1])).all()


@pytest.mark.parametrize(("columns", "rows"), [(2, 2), (2, 9), (14, 11)])
def test_a_town_is_a_grid_that_lacks_three_tenths_of_the_streets_beside_a_spanning_tree(columns, rows):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(columns, rows), ordering="sorted")
    streets = sorted(map(tuple, map(sorted, grid.edges)))
    nx.set_edge_attributes(grid, dict(zip(streets, default_rng(3).random(len(streets)), strict=True)), "weight")
    tree = {tuple(sorted(street)) for street in nx.minimum_spanning_edges(grid, data=False)}
    town = generate_streets(100 * (columns - 1), 100 * (rows - 1), 100, default_rng(3))
    assert tree <= set(map(tuple, town.streets.tolist())) <= set(streets)
    assert len(streets) - len(town.streets) == int(0.3 * (len(streets) - len(tree)))


def test_routes_are_as_short_as_networkx_finds_on_a_map_of_several_districts():
    rng = default_rng(0)
    town = generate_streets(4000, 3000, 100, rng)
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*town.streets.T.tolist(), town.lengths(), strict=True))
    assert len(graph) == len(town.x)
    assert nx.is_connected(graph)
    junctions, trip = Routes(town, 700).tour(5, rng.random(300))
    here = 5
    for index in range(300):
        route = junctions[trip == index].tolist()
        assert route[0] == here != route[-1]
        here = route[-1]
        walked = nx.path_weight(graph, route, "weight")
        assert walked == pytest.approx(nx.dijkstra_path_length(graph, route[0], here))
        assert walked <= 700


def test_a_plug_in_model():
    class Queue:
        def __init__(self, settings, nodes, rng):
            self.places = iter(range(0, 8 * nodes, 8))

        def track(self, duration_s, rng):
            return Track([-5, 2 * duration_s], [next(self.places)] * 2, [0, 0])

    movement = simulate(MobilitySettings(model="queue"), 4, 60, SeedSequence(0), Queue)
    assert (movement.format, len(movement.contacts), movement.mended) == ("queue", 3, {})
    assert (set(movement.contacts.start), set(movement.contacts.end)) == ({0}, {60})


@pytest.mark.parametrize(
    ("settings", "nodes", "message"),
    [
        ({"model": "stret"}, 5, "street, random-waypoint"),
        ({"width_m": 1e6, "height_m": 1e6}, 5, "block_m"),
        ({}, 0, "1 node or more"),
    ],
)
def test_impossible_runs_are_refused(settings, nodes, message):
    with pytest.raises(MobilityError, match=message):
        simulate(MobilitySettings(**settings), nodes, 60, SeedSequence(0))


@pytest.mark.parametrize(
    "line", ["speed_mps = [2, 1]", "speed_mps = [0, 1]", "pause_s = [9, 1]", "range_m = nan", "width_m = 0", "rang = 1"]
)
def test_wrong_settings_are_named(line):
    with pytest.raises(msgspec.ValidationError, match=line.split()[0]):
        msgspec.toml.decode(line, type=MobilitySettings)
