"""Judge `flow` by this project's own targets, with TrustMeter's result beside each.

Most targets are a least final MCC: at some attack rates, in some named cases, and on real contact traces. In the
cases without attackers, the target is that hardly any node is ever untrusted, and in those with victims that none is.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from experiments.studies import claims
from experiments.studies.beyond import traces
from experiments.studies.beyond.grid import ATTACKERS, request_at
from experiments.studies.beyond.runs import (
    FLOW,
    TRUSTMETER,
    Request,
    Results,
    final_mcc,
    honest_ever_untrusted,
    judgeable_mcc,
    marked_as_ours,
    why_not_comparable,
)
from experiments.studies.beyond.settings import Settings
from experiments.studies.claims import Claim, Samples
from experiments.studies.findings import Findings, interval_columns, table_from_rows
from experiments.studies.settings import Expected
from experiments.studies.trustmeter.points import Point

# What a target bounds, as claims.csv and targets.csv name it.
_MCC = "final MCC"
_UNTRUSTED = "share of nodes ever untrusted"
_HONEST_UNTRUSTED = "share of honest nodes ever untrusted"
# Taken from a bound, this turns "at most" into "under".
_EPSILON = 1e-9


class Target(NamedTuple):
    """A scenario, and a bound on flow's result in it: a lower one on the MCC, or an upper one on the untrusted."""

    request: Request
    bound: float
    measure: str = _MCC


def list_targets(settings: Settings) -> list[Target]:
    """List the targets that can be measured. This reads the traces that the settings name."""

    def case(name: str) -> Request:
        return Request(name, settings.scenario_with(settings.cases[name]), settings.seeds)

    targets = settings.targets
    by_rate = [
        Target(request_at(Point(attack, strategy, settings.attacker_share, rate), settings, settings.seeds), row.mcc)
        for row in targets.by_rate
        for attack in ("drop", "spam")
        for rate in row.rates
        for strategy in settings.strategies
    ]
    by_case = [Target(case(name), row.mcc) for row in targets.by_case for name in row.cases]
    peaceful = [Target(case(name), targets.untrusted_under, _UNTRUSTED) for name in targets.peaceful_cases]
    with_victims = [Target(case(name), 0.0, _HONEST_UNTRUSTED) for name in targets.victim_cases]
    return [*by_rate, *by_case, *peaceful, *with_victims, *_trace_targets(settings)]


def requests(settings: Settings, targets: list[Target]) -> Iterator[Request]:
    for target in targets:
        yield target.request.with_scheme(FLOW)
        yield target.request.with_scheme(TRUSTMETER, settings.targets.trustmeter_seeds)


def findings(settings: Settings, targets: list[Target], results: Results) -> Findings:
    """Return a claim per target, and the table `targets`, which judges both schemes by each."""
    judged = []
    rows = []
    for target in targets:
        request = target.request
        measure = final_mcc if target.measure == _MCC else honest_ever_untrusted
        by_scheme = {scheme: results.samples(request.with_scheme(scheme), measure) for scheme in (FLOW, TRUSTMETER)}
        unless = why_not_comparable(request.scenario, len(by_scheme[FLOW]), settings.targets.least_seeds)
        note = f"TrustMeter: {by_scheme[TRUSTMETER].mean():.3g}."
        if request.scenario.trace.path:
            note += f" {traces.describe(request.with_scheme(FLOW), results)}"
        judged.append(_judge(target, by_scheme[FLOW], note, unless))
        for scheme, samples in by_scheme.items():
            rows.append(
                {
                    "case": request.name,
                    "measure": target.measure,
                    "target": target.bound,
                    "scheme": scheme,
                    "seeds": len(samples),
                    **interval_columns("mean", samples),
                    "verdict": _judge(target, samples, "", unless).verdict,
                    "judgeable_mcc": claims.interval(results.samples(request.with_scheme(scheme), judgeable_mcc)).mean,
                }
            )
    judged += _claims_of_missing_traces(settings)
    return Findings(judged, {"targets": table_from_rows(rows)} if rows else {})


def _judge(target: Target, samples: Samples, note: str, unless: str) -> Claim:
    name = f"{target.request.name}: flow's {target.measure}"
    if target.measure == _MCC:
        return marked_as_ours(claims.at_least(name, Expected(target.bound, 0), samples, note=note, unless=unless))
    if target.measure == _HONEST_UNTRUSTED:
        return marked_as_ours(claims.at_most(name, Expected(target.bound, 0), samples, note=note, unless=unless))
    claim = claims.at_most(name, Expected(target.bound - _EPSILON, 0), samples, note=note, unless=unless)
    return marked_as_ours(replace(claim, paper=f"< {target.bound:g}"))


def _trace_targets(settings: Settings) -> Iterator[Target]:
    """Yield a target with droppers and one with spammers for each of flow's traces that has a path."""
    for trace in settings.traces.for_flow:
        if settings.traces.paths[trace] is not None:
            for attack in ATTACKERS:
                yield Target(traces.request_on(trace, attack, settings), settings.traces.mcc)


def _claims_of_missing_traces(settings: Settings) -> Iterator[Claim]:
    for trace in settings.traces.for_flow:
        if settings.traces.paths[trace] is None:
            for attack in ATTACKERS:
                yield traces.claim_without(trace, attack, FLOW, settings.traces.mcc, settings)
