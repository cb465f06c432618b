"""Our targets for flow, each with TrustMeter's result beside it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from experiments.engine.movement import movement_for
from experiments.scenario.load import load_scenario
from experiments.studies import claims
from experiments.studies.beyond.grid import ATTACKERS, attackers, request_at
from experiments.studies.beyond.runs import (
    FLOW,
    TRUSTMETER,
    Request,
    Results,
    final_mcc,
    honest_untrusted,
    with_interval,
)
from experiments.studies.beyond.settings import Settings
from experiments.studies.beyond.verdicts import obstacle, ours
from experiments.studies.claims import Claim
from experiments.studies.findings import Findings, table_from_rows
from experiments.studies.settings import Expected
from experiments.studies.trustmeter.outcomes import Samples
from experiments.studies.trustmeter.points import Point, percent

MCC, UNTRUSTED = "final MCC", "share of nodes ever untrusted"
# Makes "at most" into "under".
_HAIR = 1e-9


class Target(NamedTuple):
    request: Request
    bound: float
    measure: str = MCC


def targets(settings: Settings) -> list[Target]:
    def case(name: str) -> Request:
        return Request(name, settings.scenario_with(settings.cases[name]), settings.seeds)

    own = settings.targets
    by_rate = [
        Target(request_at(Point(attack, strategy, settings.attacker_share, rate), settings, settings.seeds), row.mcc)
        for row in own.by_rate
        for attack in ("drop", "spam")
        for rate in row.rates
        for strategy in settings.strategies
    ]
    by_case = [Target(case(name), row.mcc) for row in own.by_case for name in row.cases]
    peaceful = [Target(case(name), own.untrusted_under, UNTRUSTED) for name in own.peaceful_cases]
    return [*by_rate, *by_case, *peaceful, *_on_traces(settings)]


def requests(settings: Settings, wanted: list[Target]) -> Iterator[Request]:
    for target in wanted:
        yield target.request.under(FLOW)
        yield target.request.under(TRUSTMETER, settings.targets.trustmeter_seeds)


def findings(settings: Settings, wanted: list[Target], results: Results) -> Findings:
    judged, rows = [], []
    for target in wanted:
        request, measure = target.request, final_mcc if target.measure == MCC else honest_untrusted
        samples = {scheme: results.samples(request.under(scheme), measure) for scheme in (FLOW, TRUSTMETER)}
        unless = obstacle(request.scenario, len(samples[FLOW]), settings.targets.least_seeds)
        note = f"TrustMeter: {samples[TRUSTMETER].mean():.3g}."
        if request.scenario.trace.path:
            run = results.summaries[request.under(FLOW).key][0]
            note += f" The trace has {run['nodes']} nodes and {run['duration_s'] / 3600:.1f} h."
        judged.append(_judge(target, samples[FLOW], note, unless))
        for scheme, values in samples.items():
            where = {"case": request.name, "measure": target.measure, "target": target.bound, "scheme": scheme}
            verdict = {"verdict": _judge(target, values, "", unless).verdict}
            rows.append(where | {"seeds": len(values)} | with_interval("mean", values) | verdict)
    return Findings([*judged, *_lacking_traces(settings)], {"targets": table_from_rows(rows)} if rows else {})


def _judge(target: Target, samples: Samples, note: str, unless: str) -> Claim:
    name = f"{target.request.name}: flow's {target.measure}"
    if target.measure == MCC:
        return ours(claims.at_least(name, Expected(target.bound, 0), samples, note=note, unless=unless))
    claim = claims.at_most(name, Expected(target.bound - _HAIR, 0), samples, note=note, unless=unless)
    return ours(replace(claim, paper=f"< {target.bound:g}"))


def _paths(settings: Settings) -> dict[str, str | None]:
    return {"ht09": settings.traces.ht09, "sfhh": settings.traces.sfhh}


def _trace_case(settings: Settings, key: str, attack: str) -> str:
    return f"{key.upper()}, {percent(settings.attacker_share)} {ATTACKERS[attack]} at rate {settings.traces.rate:g}"


def _on_traces(settings: Settings) -> Iterator[Target]:
    for key, path in _paths(settings).items():
        if path is None:
            continue
        whole = {"trace.path": path, "run.nodes": None, "run.hours": None}
        count = round(settings.attacker_share * len(movement_for(load_scenario(settings.scenario, whole)).ids))
        for attack in ATTACKERS:
            scenario = load_scenario(settings.scenario_with(attackers(attack, count, settings.traces.rate)), whole)
            yield Target(Request(_trace_case(settings, key, attack), scenario, settings.seeds), settings.traces.mcc)


def _lacking_traces(settings: Settings) -> Iterator[Claim]:
    for key in (key for key, path in _paths(settings).items() if path is None):
        how = f"The trace is not shipped. Get its contact list from SocioPatterns, and add --set traces.{key}=PATH."
        for attack in ATTACKERS:
            name = f"{_trace_case(settings, key, attack)}: flow's {MCC}"
            yield ours(claims.not_measured(name, f"≥ {settings.traces.mcc:g}", how))
