"""SHIELD+ in the default swarm, for part of a day and on a seed that it was not developed on."""

import numpy as np

from experiments.engine.run import build_swarm
from experiments.metrics.scoring import spam_check_quality
from experiments.scenario.load import load_scenario
from tests.rig import run_swarm


def run(tmp_path, text="", **flags):
    path = tmp_path / "scenario.toml"
    path.write_text(text)
    defaults = {"crypto": "modelled", "scorers": "none", "spam_check": "oracle", "spammers": 10, "seed": 11}
    swarm = build_swarm(load_scenario(path, defaults | flags))
    return swarm, run_swarm(swarm)


def test_the_spam_check_finds_spam_also_after_the_field_steps(tmp_path):
    field = "[field]\ndaily_db = 0\nchange_at_s = 7200\nchange_db = 20"
    swarm, _ = run(tmp_path, field, spam_check="shield", hours=5)
    truth, record = swarm.truth, swarm.record()
    rows, flagged = record.uploads.delivered.rows, record.uploads.flagged
    false, time = truth.falsified()[rows], truth.samples.time[rows]
    for part in (time < 7200, time > 10800):
        assert false[part & flagged].mean() >= 0.9
        assert flagged[part & false].mean() >= 0.9
    assert spam_check_quality(record)["false_alarms"] < 0.1


def test_the_scorer_finds_authors_through_path_hiding_and_renewals(tmp_path):
    swarm, result = run(tmp_path, "[shield]\npseudonym_s = 14400", scorers="shield", hours=6)
    assert {phone.node.apps["shield"].state.period for phone in swarm.phones} == {1}
    assert swarm.campaign.scorers["shield"].counters.unsigned == 0
    # At 5 h every phone has just renewed, so all that is known of it was carried over.
    for reputations in swarm.record().history.reputations["shield"][-2:]:
        assert ((reputations < 0.2) == (np.array(result.tables["nodes"]["role"]) == "spammer")).mean() >= 0.99


def test_accepted_readings_stay_accurate_with_45_spammers(tmp_path):
    uploads = run(tmp_path, scorers="shield", spammers=45, hours=4)[1].tables["uploads"]
    accepted = uploads["shield_trust"] > 0.5
    assert accepted[~uploads["falsified"]].mean() >= 0.95
    assert np.sqrt(np.mean((uploads["value"] - uploads["true_value"])[accepted] ** 2)) < 2


def test_real_and_modelled_crypto_give_the_same_tables_and_traffic(tmp_path):
    flags = {"scorers": "shield", "spam_check": "shield", "nodes": 15, "spammers": 2, "hours": 4}
    real, modelled = (run(tmp_path, "[shield]\npseudonym_s = 5400", crypto=c, **flags)[1] for c in ("real", "modelled"))
    assert real.summary["traffic_bytes"] == modelled.summary["traffic_bytes"]
    assert len(set(real.tables["nodes"]["shield_reputation"])) > 1
    np.testing.assert_equal(real.tables, modelled.tables)
