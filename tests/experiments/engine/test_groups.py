from collections import Counter

import numpy as np
import pytest

import trustmeter
from experiments.engine.run import build_swarm
from experiments.scenario.load import load_scenario


def swarm_of(groups, **flags):
    return build_swarm(load_scenario({"groups": groups}, {"nodes": 20, "hours": 1, "crypto": "modelled"} | flags))


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / "trace.txt"
    path.write_text(
        "".join(f"{t} CONN 00{t % 3} 10{t % 2} up\n{t + 0.5} CONN 00{t % 3} 10{t % 2} down\n" for t in range(9))
    )
    return path


def test_each_group_has_its_own_speed_area_strategy_and_behaviour():
    fast = {"name": "fast", "count": 3, "speed_mps": [5, 5], "strategy": "realistic"}
    penned = {"count": 4, "model": "random-waypoint", "area_m": [0, 0, 50, 80], "behaviour": "spammer"}
    swarm = swarm_of([fast, penned], droppers=13)
    assert Counter((part.group, part.strategy_name) for part in swarm.truth.roles) == {
        ("fast", "realistic"): 3,
        ("group 1", "random-fair"): 4,
        ("", "random-fair"): 13,
    }
    assert Counter(part.behaviour.role for part in swarm.truth.roles) == {"spammer": 4, "dropper": 13, "honest": 3}
    for part, (t, x, y) in zip(swarm.truth.roles, swarm.movement.paths.tracks, strict=True):
        top_speed = (np.hypot(np.diff(x), np.diff(y)) / np.diff(t).clip(min=1e-3)).max()
        assert top_speed == pytest.approx(5) if part.group == "fast" else top_speed <= 1.5001
        assert (np.ptp(x) <= 50 and np.ptp(y) <= 80) == (part.behaviour.role == "spammer")


@pytest.mark.parametrize(("group", "droppers"), [({"strategy": "realistic"}, 10), ({"behaviour": "spammer"}, 0)])
def test_a_named_behaviour_replaces_the_default_droppers(group, droppers):
    assert sum(part.behaviour.role == "dropper" for part in swarm_of([{"count": 2} | group]).truth.roles) == droppers


def test_a_group_names_nodes_by_the_traces_own_ids(trace):
    result = trustmeter.run({"groups": [{"ids": ["001", 100], "behaviour": "dropper"}]}, trace=trace)
    assert [row["node"] for row in result.rows("nodes") if row["role"] == "dropper"] == ["001", "100"]
    assert any("contacts" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("group", "on_trace", "message"),
    [
        ({"count": 500}, False, "do not fit"),
        ({"count": 500}, True, "only 5 of the 5"),
        ({}, False, "count or ids"),
        ({"ids": ["1"]}, True, "no node '1'"),
        ({"ids": ["1"]}, False, "give a count"),
        ({"count": 1, "speed_mps": [3, 2]}, False, "speed_mps"),
        ({"count": 1, "speed_mps": [1, 2]}, True, "the trace says"),
        ({"count": 1, "behaviour": "droper"}, False, "Did you mean 'dropper'"),
        ({"count": 1, "behaviour": "dropper", "options": {"rate": 30}}, False, "fraction"),
        ({"count": 1, "behaviour": "dropper", "options": {"rate": "high"}}, False, "rate"),
    ],
)
def test_a_wrong_group_is_refused(trace, group, on_trace, message):
    with pytest.raises(trustmeter.InputError, match=message):
        trustmeter.run({"groups": [group]}, hours=0.1, **({"trace": trace} if on_trace else {"nodes": 20}))
