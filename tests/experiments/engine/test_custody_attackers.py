"""The attackers that know the custody scheme, in whole runs. The first four nodes are the group."""

import pytest

from experiments.engine.events import Dropped
from tests.experiments.engine.test_custody_swarm import run


def attack(behaviour, options=None, settings=None, **arguments):
    return run(
        {"groups": [{"count": 4, "behaviour": behaviour, "options": options or {}}]} | (settings or {}), **arguments
    )


@pytest.mark.parametrize(
    ("behaviour", "options"),
    [
        ("victim-picker", {}),
        ("ticket-dropper", {"pick": "last-hop"}),
        ("take-and-run", {"copies": True}),
        ("baiter", {}),
        ("circle", {"attack": "spam"}),
        ("scapegoat", {}),
        ("hoarder", {"sleepers": 2}),
        ("flooder", {}),
        ("flooder", {"target": "others"}),
        ("amnesiac", {}),
        ("lurker", {"rate": 0.5}),
    ],
    ids=str,
)
def test_nothing_is_proved_against_the_honest_and_real_signatures_change_nothing(behaviour, options):
    small = {"nodes": 8, "hours": 10, "sensing.interval_s": 1200, "custody.case_interval_s": 3600}
    real, modelled = (attack(behaviour, options, small | {"crypto": crypto}) for crypto in ("real", "modelled"))
    assert real.summary == modelled.summary
    assert real.rows("nodes") == modelled.rows("nodes")
    assert [(node["losses_proved"], node["spam_traced"]) for node in real.rows("nodes")[4:]] == [(0, 0)] * 4


def test_victim_pickers_drop_only_what_their_victims_hand_over():
    events = []
    attack("victim-picker", {"victims": 2}, {"hours": 3}, observers=[events.append])
    assert {event.partner for event in events if isinstance(event, Dropped)} == {4, 5}


def test_taking_and_running_loses_no_reading():
    result = attack("take-and-run")
    assert result.summary["readings"]["retransmitted"] == 0
    assert result.summary["readings"]["delivered"] > 500


def test_the_server_accepts_a_goats_receipts_and_blames_the_goat_alone():
    goat, *droppers = attack("scapegoat", {"names": 1}).rows("nodes")[:4]
    assert goat["names"] > 1
    assert [node["losses_proved"] for node in droppers] == [0, 0, 0]


@pytest.mark.parametrize(("quits", "level"), [(True, "trusted"), (False, "untrusted")])
def test_lost_storage_is_believed_once(quits, level):
    group = [{"count": 1, "behaviour": "amnesiac", "options": {"quits": quits}}]
    assert run({"groups": group, "hours": 30}).nodes["level"][0] == level


def test_honest_phones_that_lose_their_storage_stay_trusted():
    result = attack("reinstaller", settings={"custody.case_interval_s": 0})
    assert result.summary["custody"]["loss_cases"] > 0
    assert set(result.nodes["level"]) == {"trusted"}
    assert result.summary["custody"]["losses_proved"] == 0
