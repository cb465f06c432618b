"""Judge that `custody` never makes an honest node untrusted.

Each case of the matrix runs as it is, and each attack once more under harsh conditions: with its attackers multiplied
to half of the swarm, and with outages and a bad link on top. One accused node in any run fails the claim.
"""

from collections.abc import Iterator

from experiments.scenario.plugins import resolve
from experiments.scenario.values import plain
from experiments.studies import claims
from experiments.studies.beyond.runs import (
    CUSTODY,
    Request,
    Results,
    Summary,
    attackers_ever_untrusted,
    marked_as_ours,
    why_not_comparable,
)
from experiments.studies.beyond.settings import Changes, CustodySafety, Settings
from experiments.studies.findings import Findings, Row, table_from_rows
from experiments.studies.settings import Expected
from experiments.studies.trustmeter.points import percent
from p2p import behaviours


def requests(settings: Settings) -> Iterator[Request]:
    for in_conditions in _requests_by_conditions(settings).values():
        yield from in_conditions


def findings(settings: Settings, results: Results) -> Findings:
    """Return a claim for the usual conditions and one for the harsh, and the table `safety` with a row per case."""
    if settings.custody is None or not settings.matrix.cases:
        return Findings([])
    judged = []
    table = []
    for conditions, in_conditions in _requests_by_conditions(settings).items():
        rows = [_row(request, conditions, results) for request in in_conditions]
        table += rows
        note = f"Counted over {sum(row['seeds'] for row in rows)} runs of {len(rows)} cases."
        if failed := [row["case"] for row in rows if row["honest_nodes_untrusted"]]:
            note += f" Missed in: {'; '.join(failed)}."
        fewest_seeds = min(row["seeds"] for row in rows)
        unless = why_not_comparable(settings.scenario, fewest_seeds, settings.custody.safety.least_seeds)
        name = f"Every attack of the matrix, {conditions}: custody's honest nodes ever untrusted"
        accused = sum(row["honest_nodes_untrusted"] for row in rows)
        judged.append(marked_as_ours(claims.at_most(name, Expected(0, 0), accused, note=note, unless=unless)))
    return Findings(judged, {"safety": table_from_rows(table)})


def _row(request: Request, conditions: str, results: Results) -> Row:
    accused = results.samples(request, _honest_nodes_untrusted)
    return {
        "case": request.name,
        "conditions": conditions,
        "seeds": len(accused),
        "honest_nodes_untrusted": int(accused.sum()),
        "attackers_ever_untrusted": results.samples(request, attackers_ever_untrusted).mean(),
    }


def _honest_nodes_untrusted(summary: Summary) -> int:
    return int(summary["ever_untrusted"].get("honest", 0))


def _requests_by_conditions(settings: Settings) -> dict[str, list[Request]]:
    if settings.custody is None:
        return {}
    safety = settings.custody.safety
    usual = []
    harsh: dict[str, Request] = {}  # by key, since cases that differ only in their trouble become one
    for case in dict.fromkeys(settings.matrix.cases):
        changes = settings.cases[case]
        usual.append(Request(case, settings.scenario_with(changes), settings.matrix.seeds).with_scheme(CUSTODY))
        scenario = settings.scenario_with(changes, _more_attackers(changes, settings, safety), safety.trouble)
        request = Request(case, scenario, safety.seeds).with_scheme(CUSTODY)
        harsh.setdefault(request.key, request)
    return {"as it is": usual, f"with {percent(safety.hostile_share)} hostile, and trouble": list(harsh.values())}


def _more_attackers(case: Changes, settings: Settings, safety: CustodySafety) -> Changes:
    """Return the settings that multiply a case's attackers, all kinds alike, up to the hostile share of the swarm."""
    scenario = settings.scenario_with(case)
    assert scenario.run.nodes
    counts = {"droppers": scenario.attackers.droppers or 0, "spammers": scenario.attackers.spammers or 0}
    groups = [plain(group) for group in scenario.groups]
    hostile_groups = [group for group in groups if "count" in group and _is_hostile(group.get("behaviour"))]
    attackers = sum(counts.values()) + sum(group["count"] for group in hostile_groups)
    if not attackers:
        return {}
    factor = safety.hostile_share * scenario.run.nodes / attackers
    for group in hostile_groups:
        group["count"] = round(factor * group["count"])
    return {"attackers": {kind: round(factor * count) for kind, count in counts.items()}, "groups": groups}


def _is_hostile(behaviour: str | None) -> bool:
    kind = resolve(behaviour or "honest", behaviours.BUILT_IN, behaviours.Behaviour, "behaviour")
    return getattr(kind, "role", None) != "honest"
