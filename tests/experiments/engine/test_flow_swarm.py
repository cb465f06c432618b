"""The flow scheme in small, crowded swarms, against the roles and rates that the scenario set."""

import numpy as np
import pytest

import trustmeter

SMALL = {"nodes": 30, "hours": 14, "range": 25, "crypto": "modelled", "scorers": "none", "scheme": "flow"}


def run(groups=(), spam_check="oracle", settings=None, **flags):
    return trustmeter.run({"groups": list(groups)}, spam_check=spam_check, settings=settings, **SMALL | flags)


@pytest.mark.parametrize("strategy", ["realistic", "random-fair", "random-unfair"])
def test_light_attackers_are_found_and_their_rates_estimated(strategy):
    result = run(droppers=3, drop_rate=0.3, spammers=3, spam_rate=0.3, strategy=strategy)
    assert result.final_mcc == 1
    for row in result.rows("nodes"):
        for kind, role in (("drop", "dropper"), ("spam", "spammer")):
            if row["role"] in (role, "honest"):
                true = 0.3 if row["role"] == role else 0
                assert abs(row[f"{kind}_rate"] - true) < 4 * row[f"{kind}_rate_error"] + 0.02


@pytest.mark.parametrize("behaviour", ["slanderer", "self-promoter", "ring", "padder", "replayer"])
def test_liars_and_copiers_are_found_beside_droppers(behaviour):
    assert run([{"count": 3, "behaviour": behaviour}], droppers=3, drop_rate=0.3).final_mcc == 1


@pytest.mark.parametrize(
    "trouble", [{"link.loss": 0.05}, {"offline.share": 0.5}, {"spam_check.false_alarm_rate": 0.03}]
)
def test_honest_trouble_convicts_nobody(trouble):
    assert run(droppers=0, settings=trouble).summary["ever_untrusted"] == {"honest": 0}


def test_a_reformed_dropper_comes_back_and_a_persistent_one_stays_out_for_longer():
    groups = [{"count": 1, "behaviour": "dropper", "options": options} for options in ({"until_s": 14_400}, {})]
    short = {"flow.memory_s": 8 * 3600, "flow.quarantine_s": 10 * 3600, "flow.probation_s": 7 * 3600}
    history = run(groups, nodes=16, hours=44, range=35, settings=short).table("history")
    reformed, persistent = np.array(history["level"]).reshape(-1, 16).T[:2]

    def changes(levels):
        return [level for level, before in zip(levels[1:], levels, strict=False) if level != before]

    assert changes(reformed)[-3:] == ["untrusted", "indefinite", "trusted"]
    assert changes(persistent)[-3:] == ["untrusted", "indefinite", "untrusted"]
    assert changes(persistent).count("untrusted") == 2


def test_a_swarm_of_one_has_nothing_to_follow():
    assert run(nodes=1, droppers=0).nodes["drop_rate"] == [0]


def test_the_summary_gives_the_schemes_own_thresholds():
    summary = run(nodes=2, hours=1, settings={"flow.conviction_odds": 99}).summary
    assert summary["thresholds"] == {"untrusted": 1, "trusted": 90}
