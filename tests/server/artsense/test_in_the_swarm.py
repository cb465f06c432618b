import numpy as np

from experiments.engine.run import build_swarm
from experiments.scenario.load import load_scenario
from tests.rig import run_swarm


def run(**flags):
    flags = {"crypto": "modelled", "spam_check": "oracle", "scorers": "artsense"} | flags
    swarm = build_swarm(load_scenario(None, flags))
    return swarm, run_swarm(swarm)


def final_reputations(swarm, result, role):
    return swarm.record().history.reputations["artsense"][-1][np.array(result.nodes["role"]) == role]


def test_spammers_sink_while_honest_nodes_rise():
    outcome = run(spammers=10)
    assert final_reputations(*outcome, "spammer").max() < 0.5 < final_reputations(*outcome, "honest").min()


def test_droppers_do_not_ruin_honest_authors():
    # Without quarantine the droppers go on dropping all day, and without patience many reports are given up.
    for flags in ({}, {"trust.quarantine": False, "artsense.patience_s": 7200.0}):
        swarm, result = run(droppers=10, **flags)
        tally = swarm.campaign.scorers["artsense"].server.registry.tally
        assert final_reputations(swarm, result, "honest").min() > 0.5
        assert tally["penalised"] == 0
    assert tally["withdrawn"] > 0


def test_real_and_modelled_crypto_give_the_same_tables_and_traffic():
    size = {"nodes": 8, "hours": 10, "spammers": 2, "sensing.interval_s": 600.0, "artsense.patience_s": 3600.0}
    (_, real), (swarm, modelled) = run(crypto="real", **size), run(**size)
    assert swarm.campaign.scorers["artsense"].server.registry.tally["redeemed"] > 0
    assert real.summary["traffic_bytes"] == modelled.summary["traffic_bytes"]
    for name in real.tables:
        assert repr(real.rows(name)) == repr(modelled.rows(name))
