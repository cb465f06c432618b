"""Slow and lossy links, outages, and holding the buffer back."""

import numpy as np
import pytest
from msgspec import structs
from msgspec.structs import astuple

from experiments.engine.run import build_swarm
from experiments.engine.schedule import MEET, OBSERVE, Outages, Step, schedule
from experiments.scenario.load import load_scenario
from p2p.settings import UploadSettings
from tests.experiments.engine.test_swarm_invariants import CROWDED
from tests.rig import Rig, meet, run_swarm, sense


def scenario(**flags):
    calm = {"nodes": 12, "hours": 12, "droppers": 0, "crypto": "modelled", "scorers": "none"}
    return load_scenario(None, CROWDED | calm | {name.replace("__", "."): value for name, value in flags.items()})


@pytest.mark.parametrize(
    ("contact_s", "held", "cut"),
    [(1.9, [10, 10], 0), (2.1, [10, 10], 0), (4, [0, 10], 1), (6, [0, 10], 1), (8, [10, 10], 0)],
)
def test_a_short_contact_cuts_a_swap(contact_s, held, cut):
    # After 2 s, 1000 bytes a second: a greeting of some 350 bytes, and then two batches of 2340.
    swarm = build_swarm(scenario(strategy="realistic", exchange__probability=1, link__setup_s=2, link__bit_rate=8000))
    swarm.handle_step(Step(1500.0, MEET, 0, 1, contact_s))
    phones = swarm.phones[:2]
    for phone in phones:
        phone.catch_up(1500.0)
    assert [len(phone.node.state.buffer) for phone in phones] == held
    assert phones[0].counts.cut == cut
    assert (phones[0].counts.traffic.handshakes > 0) == (contact_s > 2)
    accounts = [[(s.given, s.received) for s in phone.node.state.journal.unreported] for phone in phones]
    assert accounts == {4: [[(10, 0)], []], 6: [[(10, 0)], [(10, 10)]], 8: [[(10, 10)]] * 2}.get(contact_s, [[], []])


@pytest.mark.parametrize(
    "trouble",
    [
        {"link__loss": 0.3},
        {"link__loss": 1},
        {"link__setup_s": 3, "link__bit_rate": 2000},
        {"offline__share": 1, "offline__online_s": 7200, "link__loss": 0.1},
        {"upload__min_jumbling": 0.9, "link__loss": 0.1},
    ],
)
def test_no_author_loses_a_reading(trouble):
    swarm = build_swarm(scenario(**trouble))
    result = run_swarm(swarm)
    assert result.summary["cut_swaps"]
    assert result.summary["readings"]["retransmitted"]
    for node in result.rows("nodes"):
        assert node["generated"] == 12 * 24 == node["delivered"] + node["pending"]
    assert not swarm.campaign.ledger.discarded


def test_a_loss_of_5_percent_cuts_a_tenth_of_the_swaps_and_makes_no_liar():
    result = run_swarm(build_swarm(scenario(nodes=30, link__loss=0.05, trust__find_liars=True)))
    cut, swaps = result.summary["cut_swaps"], result.summary["exchanges"]
    begun = swaps / 0.95  # a swap that loses its first batch is not counted
    assert cut / begun == pytest.approx(1 - 0.95**2, abs=4 * (0.09 / begun) ** 0.5)
    assert result.summary["ever_untrusted"] == {"honest": 0}


def test_outages_hit_their_share_of_the_nodes_for_their_share_of_the_time():
    outages = Outages(scenario(offline__share=0.3, offline__online_s=3000, offline__offline_s=1000), 10, 4e6)
    times = np.linspace(0, 4e6, 20_000)
    uptimes = sorted(outages.is_online(np.full(len(times), node), times).mean() for node in range(10))
    assert uptimes[:3] == pytest.approx([0.75] * 3, abs=0.035)  # four sigma of 1000 cycles
    assert uptimes[3:] == [1] * 7


def test_an_offline_node_neither_meets_nor_visits():
    swarm = build_swarm(scenario(offline__share=0.5, offline__online_s=3600))
    outages = Outages(swarm.scenario, 12, swarm.movement.duration_s)
    everything = list(schedule(scenario(), swarm.movement))

    def happens(now, kind, owner, partner, _):
        nodes = np.array([owner, partner] if kind == MEET else [owner])
        return kind == OBSERVE or outages.is_online(nodes, np.array(now)).all()

    expected = [event for event in everything if happens(*astuple(event))]
    assert list(schedule(swarm.scenario, swarm.movement)) == expected != everything


def holder(rig, readings, **upload):
    node = rig.node(readings=readings)
    node.rules = structs.replace(node.rules, upload=UploadSettings(**upload))
    return node


def test_a_buffer_is_held_until_enough_swaps_and_the_count_starts_again():
    rig = Rig()
    node, uploaded = holder(rig, 1, min_exchanges=2), []
    for now in (10.0, 20.0, 30.0):
        meet(node, rig.node(readings=3), now)
        uploaded.append(rig.visit(node, now + 1).uploaded)
    assert uploaded == [0, 3, 0]


@pytest.mark.parametrize(("own", "now", "uploaded"), [(3, 10.0, 6), (4, 10.0, 0), (4, 14_400.0, 7)])
def test_a_buffer_is_held_until_it_is_jumbled_or_too_old(own, now, uploaded):
    rig = Rig()
    node = holder(rig, 0, min_jumbling=0.5)
    meet(node, rig.node(readings=3), 0.0)
    sense(node, own)
    assert rig.visit(node, now).uploaded == uploaded
