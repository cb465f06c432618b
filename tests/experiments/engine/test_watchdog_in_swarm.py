"""The watchdog at the paper's size, on seeds that it was not developed on."""

from statistics import mean

from experiments.engine.movement import movement_for
from experiments.engine.run import build_swarm
from experiments.scenario.load import load_scenario
from tests.rig import run_swarm


def run(movement=None, **flags):
    """The result, and for each delivered reading whether it was flagged and whether it was false."""
    flags = {"crypto": "modelled", "scorers": "none", "spam_check": "watchdog", "seed": 21} | flags
    swarm = build_swarm(load_scenario(None, flags), movement=movement)
    result, uploads = run_swarm(swarm), swarm.record().uploads
    return result, uploads.flagged, swarm.truth.falsified()[uploads.delivered.rows]


def test_ten_spammers_are_found_as_by_the_oracle():
    gaps = []
    for seed in (21, 22, 23):
        movement = movement_for(load_scenario(None, {"seed": seed}))
        result, flagged, false = run(movement, spammers=10, seed=seed)
        assert false[flagged].mean() >= 0.95
        assert flagged[false].mean() >= 0.95
        oracle = run(movement, spammers=10, seed=seed, spam_check="oracle")[0]
        gaps.append(result.summary["final_mcc"] - oracle.summary["final_mcc"])
    assert abs(mean(gaps)) <= 0.1


def test_an_honest_swarm_stays_trusted():
    assert list(run(spammers=0)[0].tables["nodes"]["level"]).count("trusted") >= 98


def test_half_the_swarm_may_spam():
    _, flagged, false = run(spammers=50, hours=12)
    assert false[flagged].mean() >= 0.95
    assert flagged[false].mean() >= 0.8


def test_a_trace_without_positions_is_one_place(shared_data):
    _, flagged, false = run(trace=str(shared_data / "sociopatterns/tij_HT09.dat"), spammers=11, hours=8)
    assert false[flagged].mean() >= 0.95
    assert flagged[false].mean() >= 0.95
