"""The paper's main findings, at the paper's size."""

from statistics import mean

import pytest

import trustmeter


def summary(**flags):
    return trustmeter.run(crypto="modelled", spam_check="oracle", scorers="none", settings=flags).summary


def mean_mcc(**flags):
    return mean(summary(seed=seed, **flags)["final_mcc"] for seed in range(1, 6))


@pytest.mark.parametrize("strategy", ["realistic", "random-fair", "random-unfair"])
def test_full_droppers_are_found(strategy):
    assert mean_mcc(droppers=10, strategy=strategy) >= 0.95


def test_spammers_are_found_far_better_under_random_fair_than_realistic():
    assert mean_mcc(spammers=10, strategy="random-fair") > mean_mcc(spammers=10, strategy="realistic") + 0.3


def test_the_oracle_errs_at_its_set_rates():
    size = {"nodes": 20, "hours": 12, "spam_check.miss_rate": 0.25, "spam_check.false_alarm_rate": 0.1}
    for spammers, share in ((20, 0.75), (0, 0.1)):
        readings = summary(spammers=spammers, **size)["readings"]
        assert readings["flagged_as_spam"] / readings["delivered"] == pytest.approx(share, abs=0.025)


@pytest.mark.parametrize(
    ("trace", "nodes", "contacts"),
    [("sociopatterns/tij_HT09.dat", 113, 9865), ("one-conn/pedestrians-1.txt.gz", 100, 10_966)],
)
def test_real_traces_run_whole(shared_data, trace, nodes, contacts):
    result = summary(trace=str(shared_data / trace), droppers=11)
    assert (result["nodes"], result["contacts"]) == (nodes, contacts)
    assert result["confusion"]["tp"] >= 6
