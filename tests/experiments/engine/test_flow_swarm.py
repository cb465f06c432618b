"""The flow scheme in small, crowded swarms, against the roles and rates that the scenario set."""

from pathlib import Path

import numpy as np
import pytest

import trustmeter

SMALL = {"nodes": 30, "hours": 14, "range": 25, "crypto": "modelled", "scorers": "none", "scheme": "flow"}


def run(groups=(), spam_check="oracle", settings=None, **flags):
    return trustmeter.run({"groups": list(groups)}, spam_check=spam_check, settings=settings, **SMALL | flags)


@pytest.mark.parametrize("strategy", ["realistic", "random-fair", "random-unfair"])
def test_light_attackers_are_found_and_their_rates_estimated(strategy):
    attack = {"droppers": 3, "drop_rate": 0.3, "spammers": 3, "spam_rate": 0.3, "strategy": strategy}
    result = run(settings={"flow.max_coalition": 0}, **attack)
    assert result.final_mcc == 1
    # Ruling out a coalition takes longer.
    assert run(hours=36, **attack).final_mcc == 1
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


@pytest.mark.parametrize("framer", ["Picker", "Slanderer", "Miscounter", "Inventor", "Steerer"])
def test_a_coalition_convicts_its_victims_only_if_the_scheme_expects_none(framer):
    behaviour = f"{Path(__file__).with_name('framers.py')}:{framer}"
    groups = [{"count": 12, "behaviour": behaviour, "options": {"first": 28, "last": 30}}]
    assert run(groups, hours=10, settings={"flow.max_coalition": 0}).summary["ever_untrusted"]["honest"] > 0
    result = run(groups, hours=10, settings={"flow.max_coalition": 0.5, "flow.own_spam_odds": 100})
    assert result.summary["ever_untrusted"]["honest"] == 0
    assert result.nodes["level"][28:] == ["indefinite"] * 2


@pytest.mark.parametrize(
    "group",
    [
        {"count": 10, "behaviour": "victim-picker"},
        {"count": 30, "behaviour": "slanderer", "options": {"victim_share": 0.05}},
    ],
)
def test_by_default_no_victim_of_up_to_thirty_in_a_hundred_is_convicted(group):
    result = trustmeter.run({"groups": [group]}, scheme="flow", crypto="modelled", scorers="none", spam_check="oracle")
    assert result.summary["ever_untrusted"]["honest"] == 0


def test_a_dropper_that_cheats_in_spells_is_told_from_a_victim():
    assert run([{"count": 3, "behaviour": "on-off-dropper"}], nodes=60, hours=16).final_mcc == 1


MIXING = {"upload.handovers": 3, "upload.max_hold_s": 10_800, "exchange.timeout_s": 18_000}


@pytest.mark.parametrize("scheme", ["flow", "trustmeter"])
def test_mixing_convicts_nobody_in_an_honest_swarm(scheme):
    assert set(run(droppers=0, strategy="mix", settings=MIXING, scheme=scheme).nodes["level"]) == {"trusted"}


def test_attackers_are_found_among_mixing_nodes():
    result = run(droppers=3, drop_rate=0.3, spammers=3, spam_rate=0.5, strategy="mix", settings=MIXING, hours=20)
    assert result.final_mcc == 1


@pytest.mark.parametrize(("scheme", "harm"), [("flow", "look like droppers"), ("custody", "needless retransmissions")])
@pytest.mark.parametrize(("timeout_s", "warns"), [(14_399, True), (14_400, False)])
def test_a_timeout_below_the_hold_and_a_visit_is_warned_of(scheme, harm, timeout_s, warns):
    settings = MIXING | {"exchange.timeout_s": timeout_s}
    warnings = run(nodes=2, hours=1, droppers=0, scheme=scheme, settings=settings).summary["warnings"]
    assert any(harm in warning for warning in warnings) == warns


def test_a_swarm_of_one_has_nothing_to_follow():
    assert run(nodes=1, droppers=0).nodes["drop_rate"] == [0]


def test_the_summary_gives_the_schemes_own_thresholds():
    summary = run(nodes=2, hours=1, settings={"flow.conviction_odds": 99}).summary
    assert summary["thresholds"] == {"untrusted": 1, "trusted": 90}
