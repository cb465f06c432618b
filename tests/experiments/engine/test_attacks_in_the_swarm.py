import pytest

from experiments.engine.run import build_swarm
from experiments.results.folder import save
from experiments.scenario.load import load_scenario
from tests.experiments.engine.test_swarm_invariants import CROWDED
from tests.rig import run_swarm

EVERY_ATTACK = [
    {"count": 1, "behaviour": "slanderer", "options": {"rate": 0.5, "overstate": 0.2}},
    {"count": 1, "behaviour": "self-promoter", "options": {"rate": 0.5}},
    {"count": 1, "behaviour": "self-promoter", "options": {"cover": "pass-on"}},
    {"count": 2, "behaviour": "ring"},
    {"count": 1, "behaviour": "replayer"},
    {"count": 1, "behaviour": "replayer", "options": {"via": "swaps"}},
    {"count": 1, "behaviour": "padder"},
    {"count": 1, "behaviour": "sybil"},
    {"count": 1, "behaviour": "rejoiner", "options": {"attack": "spam"}},
    {"count": 1, "behaviour": "on-off-dropper"},
    {"count": 1, "behaviour": "spammer", "options": {"until_s": 7200}},
]
TROUBLE = {"link.loss": 0.05, "link.bit_rate": 8000, "link.setup_s": 1, "offline.share": 0.3, "upload.min_exchanges": 3}
DEFENCES = {"trust.find_liars": True, "trust.max_pair_ratio": 4, "trust.diverse_partners": 3, "trust.max_copies": 2}


def swarm_of(groups, flags):
    usual = {"nodes": 24, "hours": 10, "crypto": "modelled", "scorers": "none", "spam_check.name": "oracle"}
    return build_swarm(load_scenario({"groups": groups}, CROWDED | usual | flags))


def test_everything_at_once_gives_the_same_bytes_in_both_crypto_modes_and_both_loops(tmp_path):
    def files(crypto, plain):
        flags = TROUBLE | DEFENCES | {"crypto": crypto, "scorers": "gompertz"}
        result, folder = run_swarm(swarm_of(EVERY_ATTACK, flags), plain), tmp_path / f"{crypto}-{plain}"
        assert all(node["generated"] == node["delivered"] + node["pending"] for node in result.rows("nodes"))
        assert {node["role"] for node in result.rows("nodes") if node["names"] > 1} == {"sybil", "rejoiner"}
        save(result, folder, False)
        return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".toml"}

    assert files("modelled", True) == files("modelled", False) == files("real", False)


@pytest.mark.parametrize(
    ("behaviour", "defence"), [("self-promoter", {"trust.find_liars": True}), ("ring", {"trust.max_pair_ratio": 4})]
)
def test_a_defence_catches_the_attack_that_the_plain_scheme_misses(behaviour, defence):
    options = {"invented_per_hour": 60} if behaviour == "ring" else {}
    groups = [{"count": 2, "behaviour": behaviour, "options": options}]
    assert run_swarm(swarm_of(groups, {})).summary["ever_untrusted"] == {"honest": 0, behaviour: 0}
    assert run_swarm(swarm_of(groups, defence)).summary["ever_untrusted"] == {"honest": 0, behaviour: 2}


def test_a_ring_settles_by_the_campaigns_timeout():
    swarm = swarm_of([{"count": 2, "behaviour": "ring"}], {"hours": 3, "exchange.timeout_s": 60})
    ages = []
    swarm.campaign.on_evidence.append(
        lambda evidence: ages.extend(evidence.time - t.time for t in evidence.settled if {t.giver, t.taker} == {0, 1})
    )
    run_swarm(swarm)
    assert ages
    assert max(ages) < 7200


def test_a_phone_under_a_new_name_finishes_the_business_of_the_old_one():
    swarm = swarm_of([{"count": 1, "behaviour": "sybil", "options": {"rate": 0.0, "until_s": 14_400}}], {})
    sybil = run_swarm(swarm).rows("nodes")[0]
    assert (sybil["names"], sybil["mismatches"]) == (4, 0)
    idle = [node for node in swarm.phones[0].identities if node is not swarm.phones[0].node]
    assert not any(node.is_busy() or node.state.unconfirmed for node in idle)
