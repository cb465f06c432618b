import tomllib

import numpy as np
import pytest
import tomli_w

import trustmeter
from experiments.studies.beyond import custody, grid, matrix, privacy, safety, targets
from experiments.studies.beyond.runs import Results
from experiments.studies.findings import rows_of
from experiments.studies.load import load_study, study_file
from p2p.behaviours import BUILT_IN

SHIPPED = load_study("beyond").settings
TINY = {
    "parts": "targets,grid,matrix,privacy",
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


def invented(settings, wanted, outcome, more=lambda request: {}):
    """Results in which `outcome(request, seed)` gives the MCC, and how many of 100 honest nodes were accused.

    `more(request)` gives further entries of the summaries.
    """
    summaries = {}
    for request in sorted(wanted, key=lambda request: request.seeds):
        outcomes = [outcome(request, seed) for seed in range(min(request.seeds, settings.seeds))]
        size = {"nodes": 110, "roles": {"honest": 100, "dropper": 10}, "judgeable": {"mcc": 1}}
        size |= more(request)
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
    # Rate 0.1 for two attacks and three strategies, two cases of slander, two without attackers, two with victims.
    parts = ("rate 0.1", "slander +", "no attackers", "victim", "")
    assert [sum(part in name for name in met) for part in parts] == [6, 2, 2, 2, 12]
    assert sum(claim.verdict == "differs" for claim in judged) == 18 + 4
    assert all("our target" in claim.paper for claim in judged)
    assert ["--set traces." in claim.note for claim in judged if claim.verdict == "not comparable"] == [True] * 6


def test_one_untrusted_victim_in_ten_runs_misses_the_target():
    judged = target_claims(lambda request, seed: (1, int(seed == 7 and request.name == "victim-pickers")))
    assert [claim.claim.split(":")[0] for claim in judged if claim.verdict == "differs"] == ["victim-pickers"]


def custody_claims(**overrides):
    """Judge runs with an MCC of 0.92, 11% named, 110 minutes of latency, 9% disclosed and 30% of the traffic."""

    def more(request):
        named = {"named_by_best": 0.11, "named_with_colluders": 0.2}
        return {
            "privacy": {"curious_server": named, "swaps_disclosed": 0.09},
            "latency_s": {"mean": 110 * 60},
            "traffic_bytes": {"uploads": 2, "id_lists": 1 if request.scenario.trust.scheme == "custody" else 8},
        }

    settings = load_study("beyond", overrides=overrides).settings
    wanted = custody.list_targets(settings)
    results = invented(settings, custody.requests(wanted), lambda request, seed: (0.92, 0), more)
    return {claim.claim: claim for claim in custody.findings(settings, wanted, results).claims}


@pytest.mark.parametrize(
    ("words", "verdicts"),
    [
        ("named by the best attack", ["differs"] * 2),
        ("10% of the phones", ["not comparable"] * 2),
        ("latency", ["agrees"] * 2),
        ("disclosed", ["agrees"] * 2),
        ("traffic", ["agrees", "differs"]),
        ("MCC", ["differs"] * 12 + ["agrees"] * 2 + ["not comparable"] * 4),
    ],
)
def test_each_of_custodys_targets_is_judged_by_its_own_bound(words, verdicts):
    assert [claim.verdict for name, claim in custody_claims().items() if words in name] == verdicts


def test_authors_named_are_not_judged_without_the_learned_attack():
    judged = custody_claims(**{"custody.privacy.learning": False, "custody.privacy.colluders": 0})
    assert [claim.verdict for name, claim in judged.items() if "named" in name] == ["not comparable"] * 2


def test_custody_keeps_its_own_protocol_in_every_part():
    settings = load_study("beyond", overrides={"privacy.scenario": {"trust": {"scheme": "custody"}}}).settings
    wanted = [*custody.requests(custody.list_targets(settings)), *safety.requests(settings)]
    wanted += [*matrix.requests(settings), *privacy.requests(settings)]
    protocols = {
        (scenario.trust.scheme, scenario.exchange.strategy, scenario.upload.handovers)
        for scenario in (request.scenario for request in wanted)
    }
    assert protocols == {("custody", "mix", 3), ("flow", "random-fair", 0), ("trustmeter", "random-fair", 0)}


def test_one_accused_node_under_harsh_conditions_fails_that_claim_alone():
    def outcome(request, seed):
        return 1, int(request.name == "ring" and request.scenario.link.loss > 0 and seed == 1)

    wanted = list(safety.requests(SHIPPED))
    usual, harsh = safety.findings(SHIPPED, invented(SHIPPED, wanted, outcome)).claims
    assert (usual.verdict, harsh.verdict, harsh.measured) == ("agrees", "differs", "1")
    assert "Missed in: ring." in harsh.note

    _, scenario = (request.scenario for request in wanted if request.name == "slander + droppers")
    assert (scenario.attackers.droppers, scenario.groups[0].count, scenario.offline.share) == (25, 25, 0.3)
    _, scenario = (request.scenario for request in wanted if request.name == "droppers 0.3, reinstalls")
    assert (scenario.attackers.droppers, scenario.groups[0].count) == (50, 10)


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
        if request.scenario.trust.scheme == "custody":
            # A third of a percent, which flow would be forgiven.
            return 1, int(request.name == "rejoiners" and seed == 0)
        return int(request.name == "padders" and request.scenario.trust.find_liars), 50

    rows = rows_of(matrix.findings(SHIPPED, invented(SHIPPED, matrix.requests(SHIPPED), outcome)).tables["matrix"])
    lost = {(row["scheme"], row["case"]): row["lost"] for row in rows if row["lost"]}
    assert lost == {
        ("flow", "ring"): "low MCC",
        ("flow", "padders"): "behind TrustMeter",
        ("flow", "slander"): "accuses the honest",
        ("custody", "rejoiners"): "accuses the honest",
    }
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
        ({"parts": "custody"}, "custody-detection"),
        ({"custody.privacy.cases": ["rings"]}, "no case 'rings'"),
        ({"custody.safety.trouble": {"link": {"los": 1}}}, "custody.safety.trouble: .*link.loss"),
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
    # Five targets of 2 + 1 runs, which hold the grid's; two cases under four schemes; two points of privacy.
    assert "25 runs were computed and 0 reused." in result.summary["notes"]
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


def test_custodys_parts_measure_what_its_flag_does_and_a_later_call_reuses_their_runs(tmp_path):
    trace = tmp_path / "contacts.dat"
    trace.write_text("".join(f"{200 * step} {step % 30} {(step + 7) % 30}\n" for step in range(1, 61)))
    settings = TINY | {"traces.hospital": trace, "matrix.cases": ["droppers"], "scenario.run.hours": 8}
    settings |= {"custody.traffic": [{"nodes": 20, "share": 1}]}
    given = {"out": tmp_path / "out", "quick": True, "jobs": 1, "overwrite": True}
    first = trustmeter.reproduce("beyond", settings=settings | {"parts": "custody-privacy,custody-traffic"}, **given)
    assert (set(first.tables), first.figures) == ({"custody"}, [])

    flags = {"nodes": 20, "hours": 8, "spam_check": "oracle", "crypto": "modelled", "scorers": "none", "seed": 101}
    ours, papers = (trustmeter.run(scheme=scheme, droppers=2, **flags).summary for scheme in ("custody", "trustmeter"))
    (row,) = rows_of(first.tables["custody"], case="20 nodes")
    assert row["mean"] == pytest.approx(sum(ours["traffic_bytes"].values()) / sum(papers["traffic_bytes"].values()))

    parts = "custody-privacy,custody-traffic,custody-traces,custody-safety,tradeoff"
    second = trustmeter.reproduce("beyond", settings=settings | {"parts": parts}, **given)
    # New are the trace, the case under harsh conditions and as it is, and two schemes' points of the figure.
    assert "5 runs were computed and 3 reused." in second.summary["notes"]
    assert {path.stem for path in second.figures} == {"tradeoff"}
    named = {row["scheme"]: row["named_by_best"] for row in rows_of(second.tables["tradeoff"])}
    assert named["custody"] < min(named["flow"], named["trustmeter"])


def test_a_study_file_without_custody_runs_the_other_schemes(tmp_path):
    tables = tomllib.loads(study_file("beyond").read_text(encoding="utf-8"))
    del tables["quick"], tables["parts"], tables["custody"]
    del tables["targets"]["victim_cases"], tables["traces"]["for_flow"]
    path = tmp_path / "study.toml"
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    settings = load_study(path).settings
    assert {request.scenario.trust.scheme for request in matrix.requests(settings)} == {"trustmeter", "flow"}
    assert (custody.list_targets(settings), list(safety.requests(settings))) == ([], [])
    assert len(targets.list_targets(settings)) == 24 + 6 + 2
    with pytest.raises(trustmeter.InputError, match=r"need a \[custody\] table"):
        load_study(path, overrides={"parts": "tradeoff"})
