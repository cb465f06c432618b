"""Each model against its theory, and crowds in one world."""

import numpy as np
import pytest
from numpy.random import SeedSequence
from scipy import stats

from mobility.errors import MobilityError
from mobility.models import BUILT_IN
from mobility.models.walls import reflect
from mobility.paths import Track
from mobility.settings import MobilitySettings
from mobility.simulate import Crowd, simulate

HOUR_S, DAY_S = 3600, 86400
NO_WALLS = {"width_m": 1e6, "height_m": 1e6}


def tracks(nodes, duration_s, **settings):
    return simulate(MobilitySettings(range_m=0.01, **settings), nodes, duration_s, SeedSequence(0)).paths.tracks


def legs(track):
    """Whole legs: their durations, and their displacements as x + iy."""
    return np.diff(track.t)[1:-1], np.diff(track.x + 1j * track.y)[1:-1]


def places(everyone, times):
    return np.array([x + 1j * y for x, y in (track.at(times) for track in everyone)])


def fits(sample, law):
    return stats.kstest(sample, law.cdf).pvalue > 0.001


def test_a_wall_reflects_like_a_mirror():
    t, x, y = reflect(Track(*np.array([[0, 25], [5, 30], [2, -3]], dtype=float)), (10, 10), 25)
    np.testing.assert_allclose([t, x, y], [[0, 5, 10, 15, 25], [5, 10, 5, 0, 10], [2, 1, 0, 1, 3]], atol=1e-9)


def test_a_random_walk_diffuses_as_theory_says():
    walkers = tracks(
        600, 10_000, model="random-walk", walk_leg_m=(10, 30), speed_mps=(1, 1), pause_s=(0, 0), **NO_WALLS
    )
    start, end = places(walkers, [0, 10_000]).T
    # 500 independent legs with a mean square of 20² + 20²/12.
    assert np.mean(np.abs(end - start) ** 2) == pytest.approx(500 * (400 + 400 / 12), rel=0.13)
    assert fits(np.angle(end - start), stats.uniform(-np.pi, 2 * np.pi))


def test_levy_flights_and_rests_follow_their_truncated_power_laws():
    took, moved = legs(tracks(1, 5 * DAY_S, model="levy-walk", levy_flight_exponent=1.3, **NO_WALLS)[0])
    assert len(took) > 10_000
    assert fits(np.abs(moved[moved != 0]), stats.truncpareto(1.3, 100, scale=10))
    assert fits(took[moved == 0], stats.truncpareto(0.5, 120))


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_gauss_markov_has_its_mean_spread_and_memory(memory):
    took, moved = legs(
        tracks(1, 30_000, model="gauss-markov", gauss_step_s=1, gauss_memory=memory, gauss_turn_deg=20, **NO_WALLS)[0]
    )
    speed, heading = np.abs(moved) / took, np.degrees(np.angle(moved / moved.mean()))
    assert (speed.mean(), speed.std(), heading.std()) == pytest.approx((1, 1 / 6, 20), rel=0.06)
    for values in (speed, heading):
        for lag in (1, 3):
            assert np.corrcoef(values[lag:], values[:-lag])[0, 1] == pytest.approx(memory**lag, abs=0.03)


@pytest.mark.parametrize("model", ["random-walk", "gauss-markov", "levy-walk"])
def test_walls_keep_the_density_even_and_the_speeds_unchanged(model):
    walkers = tracks(400, HOUR_S, model=model, width_m=300, height_m=100, warmup_s=0)
    end = places(walkers, HOUR_S)
    assert fits(end.real, stats.uniform(0, 300))
    assert fits(end.imag, stats.uniform(0, 100))
    took, moved = np.concatenate([legs(track) for track in walkers], axis=1)
    speed = np.abs(moved / took)[np.abs(moved) > 1e-3]
    assert 0.499 < speed.min() < speed.max() < 1.501


def mean_speed(walkers, time):
    return np.abs(np.diff(places(walkers, [time, time + 0.01]))).mean() / 0.01


@pytest.mark.parametrize("model", ["street", "random-waypoint", "random-walk", "levy-walk"])
def test_a_run_begins_at_the_long_run_speed_only_after_a_warm_up(model):
    # Slow trips last longer, so the speed sinks from the mean of 1.1 to the harmonic mean of 0.78.
    harmonic = 1.8 / np.log(10)
    settings = {"model": model, "speed_mps": (0.2, 2), "pause_s": (0, 0), "width_m": 400, "height_m": 400}
    settings |= {"max_trip_m": 400, "levy_flight_m": (10, 200)}
    assert mean_speed(tracks(800, 1, **settings), 0) == pytest.approx(harmonic, abs=0.06)
    assert mean_speed(tracks(800, 1, warmup_s=0, **settings), 0) == pytest.approx(1.1, abs=0.06)


def test_random_waypoint_begins_with_its_crowded_middle():
    x = places(tracks(1500, 1, model="random-waypoint", width_m=500, height_m=500, pause_s=(0, 0)), 0).real / 500
    # Each axis is close to the density 6x(1 - x), which puts 11/16 in the middle half. An even one puts 1/2 there.
    assert np.mean(np.abs(x - 0.5) < 0.25) == pytest.approx(11 / 16, abs=0.05)


@pytest.mark.parametrize(("start_h", "warmup_s"), [(0, None), (6.5, None), (0, 5000)])
def test_the_daily_routine_keeps_the_clock(start_h, warmup_s):
    settings = {"routine_leave_h": (7, 8), "routine_work_h": (6, 7), "routine_outing_h": (3, 4), "routine_places": 4}
    people = tracks(
        200,
        3 * DAY_S,
        model="daily-routine",
        routine_start_h=start_h,
        warmup_s=warmup_s,
        routine_outing_rate=0.3,
        speed_mps=(2, 3),
        **settings,
    )
    # A trip takes at most 1500 m / 2 m/s, or 12.5 minutes.
    hours = np.array([[6.9], [8.3], [12.9], [15.8]]) + np.array([0, 24, 48]) - start_h
    home, morning, noon, evening = places(people, hours * HOUR_S).transpose(1, 0, 2)
    assert (home == home[:, :1]).all()
    assert (noon == morning[:, :1]).all()
    assert (home != noon).all()
    assert len(np.unique(noon)) == 4
    assert np.mean(evening != home) == pytest.approx(0.3, abs=0.06)


def test_an_outing_of_the_day_before_is_under_way_at_time_0():
    people = tracks(
        20,
        DAY_S,
        model="daily-routine",
        routine_outing_rate=1,
        routine_work_h=(9, 9),
        routine_outing_h=(8, 8),
        routine_leave_h=(8, 8),
        speed_mps=(5, 5),
    )
    midnight, dawn, next_midnight = places(people, [0, 6 * HOUR_S, DAY_S]).T
    assert (midnight != dawn).all()
    assert (next_midnight != dawn).all()


@pytest.mark.parametrize("model", BUILT_IN)
def test_a_crowd_keeps_to_its_area_and_speed(model):
    crowd = Crowd(3, MobilitySettings(model=model, speed_mps=(4, 5)), area_m=(300, 200, 800, 600))
    everyone = simulate(MobilitySettings(), 20, DAY_S, SeedSequence(0), crowds=[crowd]).paths.tracks
    for node, track in enumerate(everyone):
        took, moved = legs(track)
        assert (np.max(np.abs(moved[took > 0.1]) / took[took > 0.1]) > 3.9) == (node < 3)
        assert ((np.abs(track.x - 550) <= 250) & (np.abs(track.y - 400) <= 200)).all() == (node < 3)


def test_crowds_of_different_models_share_one_world_and_meet():
    crowds = [Crowd(5, MobilitySettings(model=model)) for model in ("daily-routine", "gauss-markov")]
    movement = simulate(MobilitySettings(), 15, DAY_S, SeedSequence(0), crowds=crowds)
    assert {(0, 1), (0, 2), (1, 2)} <= set(zip(movement.contacts.a // 5, movement.contacts.b // 5, strict=True))
    commuters, roamers, walkers = (
        np.concatenate([(track.x + 1j * track.y)[1:-1] for track in movement.paths.tracks[first : first + 5]])
        for first in (0, 5, 10)
    )
    assert set(commuters) <= set(walkers)
    assert roamers.real.max() == pytest.approx(walkers.real.max(), rel=0.02)


def test_splitting_a_population_changes_no_path():
    settings = MobilitySettings()
    whole, split = (
        simulate(settings, 9, HOUR_S, SeedSequence(1), crowds=crowds) for crowds in ([], [Crowd(4, settings)])
    )
    np.testing.assert_array_equal(places(whole.paths.tracks, [0, 999]), places(split.paths.tracks, [0, 999]))


class Post:
    def __init__(self, settings, nodes, rng, share=0.5):
        if share > 1:
            raise ValueError("share is over 1")
        self.x = share * settings.width_m

    def track(self, duration_s, rng):
        return Track([0, duration_s], [self.x] * 2, [0, 0])


def test_a_plug_in_gets_its_options_and_is_placed_in_its_area():
    crowd = Crowd(1, MobilitySettings(model="post", options={"share": 0.25}), Post, (100, 50, 300, 90))
    movement = simulate(MobilitySettings(), 2, 60, SeedSequence(0), crowds=[crowd])
    assert movement.paths.positions(0, 60) == (150, 50)


def test_a_plug_in_may_ask_for_the_streets():
    class Corner:
        def __init__(self, settings, nodes, rng, streets):
            self.streets = streets

        def track(self, duration_s, rng):
            return Track([0, duration_s], self.streets.x[[3, 3]], self.streets.y[[3, 3]])

    crowd = Crowd(1, MobilitySettings(model="corner"), Corner)
    corner, walker = simulate(MobilitySettings(), 2, DAY_S, SeedSequence(0), crowds=[crowd]).paths.tracks
    assert corner.x[0] + 1j * corner.y[0] in walker.x + 1j * walker.y


@pytest.mark.parametrize(
    ("crowd", "message"),
    [
        (Crowd(6, MobilitySettings()), "do not fit a run of 5"),
        (Crowd(1, MobilitySettings(), area_m=(900, 0, 1000, 100)), "500 m by 500 m"),
        (Crowd(1, MobilitySettings(), area_m=(0, 0, np.nan, 100)), "area_m"),
        (Crowd(1, MobilitySettings(), area_m=(0, 0, 11, 11)), "no whole street"),
        (Crowd(1, MobilitySettings(options={"shar": 1}), Post), "shar.*mobility.options"),
        (Crowd(1, MobilitySettings(options={"share": 2}), Post), "share is over 1"),
        (Crowd(1, MobilitySettings(model="daily-routine", routine_work_h=(8, 23))), "fit in a day"),
    ],
)
def test_impossible_crowds_are_refused(crowd, message):
    with pytest.raises(MobilityError, match=message):
        simulate(MobilitySettings(width_m=500, height_m=500), 5, 60, SeedSequence(0), crowds=[crowd])
