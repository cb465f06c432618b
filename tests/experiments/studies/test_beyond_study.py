import numpy as np
import pytest

import trustmeter
from experiments.studies.beyond import grid, matrix, privacy, targets
from experiments.studies.beyond.runs import Results
from experiments.studies.findings import rows_of
from experiments.studies.load import load_study
from p2p.behaviours import BUILT_IN

SHIPPED = load_study("beyond").settings
TINY = {
    "scenario.run.nodes": 20,
    "scenario.run.hours": 5,
    "targets.by_rate": [{"rates": [1.0], "mcc": 0.95}],
    "targets.trustmeter_seeds": 1,
    "grid.seeds": 1,
    "grid.rates": [1.0],
    "matrix.cases": ["rejoiners", "no attackers"],
    "matrix.seeds": 1,
    "privacy.seeds": 1,
}


def invented(settings, wanted, outcome):
    """Results in which `outcome(request, seed)` gives the MCC, and how many of 100 honest nodes were accused."""
    summaries = {}
    for request in sorted(wanted, key=lambda request: request.seeds):
        outcomes = [outcome(request, seed) for seed in range(min(request.seeds, settings.seeds))]
        size = {"nodes": 110, "roles": {"honest": 100, "dropper": 10}}
        summaries[request.key] = [
            size | {"final_mcc": mcc, "ever_untrusted": {"honest": accused, "dropper": 4}} for mcc, accused in outcomes
        ]
    return Results(summaries)


def is_flow(request):
    return request.scenario.trust.scheme == "flow"


def target_claims(outcome, **overrides):
    settings = load_study("beyond", overrides=overrides).settings
    wanted = targets.list_targets(settings)
    return targets.findings(settings, wanted, invented(settings, targets.requests(settings, wanted), outcome)).claims


def test_each_target_is_judged_by_its_own_bound():
    judged = target_claims(lambda request, seed: (0.87 if is_flow(request) else 1, 0))
    met = [claim.claim for claim in judged if claim.verdict == "agrees"]
    # Rate 0.1 for two attacks and three strategies, two cases of slander, and two without attackers.
    assert [sum(part in name for name in met) for part in ("rate 0.1", "slander", "no attackers", "")] == [6, 2, 2, 10]
    assert sum(claim.verdict == "differs" for claim in judged) == 18 + 4
    assert all("our target" in claim.paper for claim in judged)
    assert ["--set traces." in claim.note for claim in judged if claim.verdict == "not comparable"] == [True] * 4


@pytest.mark.parametrize(("seeds_with_one_accused", "verdict"), [(9, "agrees"), (10, "differs")])
def test_exactly_one_percent_untrusted_misses_the_target(seeds_with_one_accused, verdict):
    judged = target_claims(lambda request, seed: (1, int(seed < seeds_with_one_accused)))
    assert [claim.verdict for claim in judged if "no attackers" in claim.claim] == [verdict] * 2


@pytest.mark.parametrize("change", [{"seeds": 9}, {"scenario.run.hours": 48}, {"scenario.trust.quarantine": False}])
def test_another_setting_judges_no_target(change):
    assert {claim.verdict for claim in target_claims(lambda request, seed: (1, 0), **change)} == {"not comparable"}


@pytest.mark.parametrize(("shortfall", "verdict"), [(0.01, "agrees"), (0.03, "differs")])
def test_one_point_of_the_grid_decides_and_seeds_are_paired(shortfall, verdict):
    weak = "10 spammers at rate 0.5, random-unfair"

    def outcome(request, seed):
        return 0.9 - 0.05 * seed - shortfall * (is_flow(request) and request.name == weak), 0

    # The targets give flow more seeds than TrustMeter.
    wanted = [request._replace(seeds=10 if is_flow(request) else 5) for request in grid.requests(SHIPPED)]
    (claim,) = grid.findings(SHIPPED, invented(SHIPPED, wanted, outcome)).claims
    assert (claim.verdict, float(claim.measured)) == (verdict, -shortfall)
    assert weak in claim.note


def test_a_part_of_the_papers_grid_is_not_comparable():
    settings = load_study("beyond", overrides={"grid.shares": [0.1, 0.3, 0.5, 0.7]}).settings
    (claim,) = grid.findings(settings, invented(settings, grid.requests(settings), lambda request, seed: (1, 0))).claims
    assert claim.verdict == "not comparable"
    assert "lacks 6 of" in claim.note


def test_the_matrix_names_each_way_to_lose():
    flows = {"ring": (0.7, 0), "padders": (0.9, 0), "slander": (1, 2)}

    def outcome(request, seed):
        if is_flow(request):
            return flows.get(request.name, (1, 0))
        return int(request.name == "padders" and request.scenario.trust.find_liars), 50

    rows = rows_of(matrix.findings(SHIPPED, invented(SHIPPED, matrix.requests(SHIPPED), outcome)).tables["matrix"])
    lost = {row["case"]: row["lost"] for row in rows if row["lost"]}
    assert lost == {"ring": "low MCC", "padders": "behind TrustMeter", "slander": "accuses the honest"}
    assert [row["attackers_ever_untrusted"] for row in rows] == pytest.approx([0.4] * len(rows))


def test_the_matrix_has_every_attack_on_the_exchange():
    named = {group.behaviour for request in matrix.requests(SHIPPED) for group in request.scenario.groups}
    faulty_sensors = {name for name, kind in BUILT_IN.items() if "bad_sensors" in kind}
    assert named == set(BUILT_IN) - faulty_sensors - {"honest", "dropper", "spammer"}


def test_no_shipped_hold_outlasts_the_timeout():
    for request in privacy.requests(SHIPPED):
        upload = request.scenario.upload
        assert upload.max_hold_s + upload.interval_s < request.scenario.exchange.timeout_s


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"matrix.cases": ["rings"]}, "no case 'rings'"),
        ({"cases.ring": {"link": {"los": 1}}}, "cases.ring: .*link.loss"),
        ({"cases.ring": {"groups": [{"count": 3, "behaviour": "rink"}]}}, "Did you mean"),
        ({"scenario.attackers.droppers": 5}, "set by the study"),
        ({"traces.ht09": "missing.dat"}, "missing.dat"),
    ],
)
def test_a_mistake_is_refused_before_any_run(tmp_path, settings, message):
    with pytest.raises(trustmeter.InputError, match=message):
        trustmeter.reproduce("beyond", out=tmp_path / "out", quick=True, settings={"matrix.cases": ["ring"]} | settings)
    assert not (tmp_path / "out").exists()


def test_the_study_measures_what_single_runs_do_and_shares_them(tmp_path):
    trace = tmp_path / "contacts.dat"
    trace.write_text("".join(f"{200 * step} {step % 30} {(step + 7) % 30}\n" for step in range(1, 61)))
    settings = TINY | {"traces.ht09": trace}
    result = trustmeter.reproduce("beyond", out=tmp_path / "out", quick=True, seeds=2, jobs=1, settings=settings)
    # Five targets of 2 + 1 runs, which hold the grid's; two cases under three schemes; two points of privacy.
    assert "23 runs were computed and 0 reused." in result.summary["notes"]
    assert {claim.verdict for claim in result.claims} == {"not comparable"}
    assert {path.stem for path in result.figures} == {"schemes", "matrix", "privacy"}

    flags = {"nodes": 20, "hours": 5, "strategy": "realistic", "spam_check": "oracle", "crypto": "modelled"}
    runs = [trustmeter.run(seed=seed, scheme="flow", spammers=2, scorers="none", **flags) for seed in (101, 102)]
    (row,) = rows_of(result.tables["targets"], case="2 spammers at rate 1, realistic", scheme="flow")
    assert row["mean"] == pytest.approx(np.mean([run.summary["final_mcc"] for run in runs]))
    assert row["mean"] > 0

    on_trace = targets.list_targets(load_study("beyond", overrides=settings).settings)[-1].request.scenario
    assert (on_trace.attackers.spammers, on_trace.attackers.spam_rate, on_trace.run.hours) == (3, 0.3, None)
    assert all(np.isnan(row["mcc"]) for row in rows_of(result.tables["matrix"], case="no attackers"))
    free, held = result.tables["privacy"]["latency_s"]
    assert held > free
