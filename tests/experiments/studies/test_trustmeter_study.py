import numpy as np
import pytest

import trustmeter
from experiments.studies.findings import rows_of
from experiments.studies.load import load_study
from experiments.studies.trustmeter.batch_dropper import BatchDropper
from experiments.studies.trustmeter.outcomes import Outcome, outcome_of
from experiments.studies.trustmeter.points import Point, points_of, scenario_at
from experiments.studies.trustmeter.settings import MAIN
from experiments.studies.trustmeter.study import judge_interpretation
from experiments.sweep.store import Record

RANK = {"realistic": 0, "random-unfair": 1, "random-fair": 2}
TINY = {
    "scenario.run.nodes": 10,
    "scenario.run.hours": 3,
    "traffic.hours": 1,
    "strategies": ["realistic"],
    "dropper_shares": [0.1],
    "spammer_shares": [],
    "drop_rates": [0.5],
    "spam_rates": [],
}


def as_the_paper_says(point):
    """An outcome built from the text of Section IV alone."""
    rank = RANK[point.strategy]
    if point.attack == "spam":
        final = point.rate * (0.85 - 0.2 * (2 - rank) * (1 - point.share)) + 0.5 * (0.4 - abs(point.share - 0.5))
    else:
        final = 0 if point.rate < 0.5 else (0.6, 0.4, 0.2)[rank] if point.rate == 0.5 else 1
    early = final * (0.2 * rank + 0.5 * (1 - point.share))
    traffic = {"id_lists": 80, "exchanges": 15 - rank, "trust_tables": 2, "retransmissions": 3 * point.share}
    if point.reading_bytes == 16000:
        traffic |= {"id_lists": 15, "exchanges": 80}
    each = np.ones(50)
    curve = np.outer(each, [0, early, final, final, final])
    counts = {kind: count * each for kind, count in traffic.items()}
    return Outcome(np.arange(5) * 21600.0, curve, final * each, 3 * each, each, counts)


def verdicts(change=lambda point: point, **overrides):
    settings = load_study("trustmeter", overrides=overrides).settings
    points = {point for topic in MAIN.topics for point in points_of(topic, settings, MAIN)}
    judged = list(judge_interpretation(settings, MAIN, {point: as_the_paper_says(change(point)) for point in points}))
    assert len({claim.claim for claim in judged}) == len(judged)
    return {claim.claim: claim.verdict for claim in judged}


def test_the_papers_own_story_agrees_throughout():
    assert set(verdicts().values()) == {"agrees"}


def test_every_comparison_differs_when_nothing_matters():
    found = verdicts(lambda point: Point("drop", "realistic", 0.1, 0.5))
    still_true = ("is steady", "0.5, realistic", "mostly honest", "100 bytes", "1,000 bytes", "all nodes drop")
    assert found == {claim: "agrees" if any(part in claim for part in still_true) else "differs" for claim in found}


def test_another_size_too_few_seeds_or_a_missing_point_is_not_comparable():
    assert set(verdicts(**{"scenario.run.hours": 12}).values()) == {"not comparable"}
    unjudged = [claim for claim, verdict in verdicts(seeds=4).items() if verdict != "agrees"]
    assert len(unjudged) == 4
    assert all(": final MCC at" in claim for claim in unjudged)
    assert verdicts(drop_rates=[1.0])["Fig. 3: order of the strategies at drop rate 0.5"] == "not comparable"


def test_a_point_becomes_its_scenario_under_each_interpretation():
    settings = load_study("trustmeter").settings
    batches, _, both, _ = settings.readings
    spam = scenario_at(Point("spam", "realistic", 0.3, 0.7), settings, both)
    assert (spam.attackers.droppers, spam.attackers.spammers, spam.attackers.spam_rate) == (0, 30, 0.7)
    assert (spam.exchange.strategy, spam.trust.blame, spam.spam_check.name) == ("realistic", "both", "oracle")
    drop = scenario_at(Point("drop", "realistic", 0.1, 0.5), settings, batches)
    assert (drop.attackers.droppers, drop.groups[0].count, drop.groups[0].options) == (0, 10, {"rate": 0.5})


def test_the_indefinite_are_counted_as_the_interpretation_says():
    nodes = {"role": ["dropper", "honest", "honest"], "level": ["indefinite", "trusted", "trusted"]}
    summary = {"confusion": {"tp": 0, "tn": 2, "fp": 0, "fn": 1}, "traffic_bytes": {}}
    record = Record(point_key="", seed=1, summary=summary, tables={"nodes": nodes, "mcc": {"time_s": [0], "mcc": [0]}})
    accused = load_study("trustmeter").settings.readings[1]
    assert [outcome_of([record], interpretation).final_mcc[0] for interpretation in (MAIN, accused)] == [0, 1]


def test_a_batch_dropper_keeps_all_or_nothing():
    dropper = BatchDropper(np.random.default_rng(1), 0.25)
    kept = [len(dropper.keep([b"a", b"b", b"c"], 0)) for _ in range(2000)]
    assert set(kept) == {0, 3}
    assert kept.count(0) / 2000 == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenario.attackers.droppers": 5}, "Change dropper_shares instead"),
        ({"readings.2.scenario": {"trust": {"blames": "both"}}}, "readings.2.scenario: .*Did you mean trust.blame"),
        ({"readings.0.name": "main"}, "different names"),
        ({"strategies": ["realistik"]}, "Did you mean"),
    ],
)
def test_a_mistake_is_refused_before_any_run(tmp_path, settings, message):
    with pytest.raises(trustmeter.InputError, match=message):
        trustmeter.reproduce("trustmeter", out=tmp_path / "out", settings=settings)
    assert not (tmp_path / "out").exists()


def test_the_study_measures_what_single_runs_do_and_more_seeds_reuse_them(tmp_path):
    common = {"out": tmp_path, "quick": True, "jobs": 1, "settings": TINY}
    trustmeter.reproduce("trustmeter", seeds=1, **common)
    result = trustmeter.reproduce("trustmeter", seeds=2, overwrite=True, **common)
    # Droppers: 10% at two rates, all nodes, and whole batches. Then three sizes of reading.
    assert "7 runs were computed and 7 reused." in result.summary["notes"]
    flags = {"nodes": 10, "hours": 3, "strategy": "realistic", "droppers": 1, "drop_rate": 0.5}
    runs = [trustmeter.run(seed=seed, scorers="none", spam_check="oracle", **flags) for seed in (1, 2)]
    curve = rows_of(result.tables["curves"], reading="main", rate=0.5)
    assert [row["mcc"] for row in curve] == pytest.approx(np.mean([run.mcc["mcc"] for run in runs], axis=0))
    traffic = [run.summary["traffic_bytes"] for run in runs]
    (row,) = rows_of(result.tables["traffic"], reading="main", rate=0.5, **{"class": "exchanges"})
    assert row["fraction"] == pytest.approx(np.mean([sent["exchanges"] / sum(sent.values()) for sent in traffic]))
    assert {path.stem for path in result.figures} == {"fig2", "fig3", "reading1-half-drop-rate", "traffic"}
