"""Judge `custody` by this project's own targets: detection, on real traces too, traffic, and privacy with its price.

Each target bounds the mean of one quantity in one scenario. The scheme runs with its own strategy and timeouts, as
under `--scheme custody`. That it accuses no honest node is judged in `safety.py`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from experiments.studies import claims
from experiments.studies.beyond import traces
from experiments.studies.beyond.grid import attack_changes
from experiments.studies.beyond.runs import (
    CUSTODY,
    TRUSTMETER,
    Measure,
    Request,
    Results,
    bytes_per_node,
    final_mcc,
    marked_as_ours,
    mean_latency_s,
    named_by_best,
    why_not_comparable,
)
from experiments.studies.beyond.settings import Custody, CustodyPrivacy, Settings
from experiments.studies.claims import Claim, Samples
from experiments.studies.findings import Findings, interval_columns, table_from_rows
from experiments.studies.settings import Expected
from experiments.studies.trustmeter.points import percent
from experiments.studies.trustmeter.settings import PAPER_NODES


class Quantity(NamedTuple):
    """What a target bounds, with its name in claims.csv and custody.csv."""

    name: str
    measure: Measure
    more_is_better: bool = False


_MCC = Quantity("final MCC", final_mcc, more_is_better=True)
_TRAFFIC = Quantity("traffic per phone, as a share of TrustMeter's", bytes_per_node)
_NAMED = Quantity("share of authors named by the best attack", named_by_best)
_LATENCY = Quantity("mean latency in seconds", mean_latency_s)
_DISCLOSED = Quantity("share of swaps disclosed", lambda summary: summary["privacy"]["swaps_disclosed"])


class Target(NamedTuple):
    """A scenario under custody, and a bound on a quantity in it. Without a bound, the quantity is only reported."""

    request: Request
    quantity: Quantity
    bound: float | None
    baseline: Request | None = None  # the quantity is divided by its value here, seed by seed


def list_targets(settings: Settings) -> list[Target]:
    """List the targets of the chosen parts that can be measured. This reads the traces that the settings name."""
    if settings.custody is None:
        return []
    parts = {
        "custody-privacy": _privacy,
        "custody-detection": _detection,
        "custody-traces": _on_traces,
        "custody-traffic": _traffic,
    }
    chosen = [targets_of for part, targets_of in parts.items() if part in settings.parts]
    return [target for targets_of in chosen for target in targets_of(settings, settings.custody)]


def requests(targets: list[Target]) -> Iterator[Request]:
    for target in targets:
        yield target.request
        if target.baseline:
            yield target.baseline


def findings(settings: Settings, targets: list[Target], results: Results) -> Findings:
    """Return a claim per target, and the table `custody` with a row for each."""
    if settings.custody is None:
        return Findings([])
    judged = []
    rows = []
    for target in targets:
        samples = results.samples(target.request, target.quantity.measure)
        if target.baseline:
            samples = samples / results.samples(target.baseline, target.quantity.measure)
        claim = marked_as_ours(_judge(target, samples, _note(target, results), settings.custody.least_seeds))
        judged.append(claim)
        rows.append(
            {
                "case": target.request.name,
                "measure": target.quantity.name,
                "target": target.bound,
                "seeds": len(samples),
                **interval_columns("mean", samples),
                "verdict": claim.verdict,
            }
        )
    if "custody-traces" in settings.parts:
        missing = [trace for trace, path in settings.traces.paths.items() if path is None]
        judged += [
            traces.claim_without(name, "drop", CUSTODY, settings.custody.trace_mcc, settings) for name in missing
        ]
    return Findings(judged, {"custody": table_from_rows(rows)} if rows else {})


def attacked_by_server(
    case: str, scheme: str, settings: Settings, privacy: CustodyPrivacy, colluders: float = 0.0
) -> Request:
    """Request a case under a scheme, with the curious server's attacks on and this share of the phones on its side."""
    attacks = {"curious_server": True, "learning": privacy.learning, "colluders": colluders}
    scenario = settings.scenario_with(settings.cases[case], {"privacy": attacks})
    return Request(case, scenario, settings.seeds).with_scheme(scheme)


def _privacy(settings: Settings, custody: Custody) -> Iterator[Target]:
    privacy = custody.privacy
    with_colluders = Quantity(
        f"share of authors named with {percent(privacy.colluders)} of the phones on the server's side",
        lambda summary: summary["privacy"]["curious_server"].get("named_with_colluders"),
    )
    for case in privacy.cases:
        request = attacked_by_server(case, CUSTODY, settings, privacy)
        yield Target(request, _NAMED, privacy.named)
        if privacy.colluders:
            helped = attacked_by_server(case, CUSTODY, settings, privacy, privacy.colluders)
            yield Target(helped._replace(seeds=privacy.colluder_seeds), with_colluders, None)
        yield Target(request, _LATENCY, privacy.latency_s)
        yield Target(request, _DISCLOSED, privacy.swaps_disclosed)


def _detection(settings: Settings, custody: Custody) -> Iterator[Target]:
    for row in custody.detection:
        for case in row.cases:
            request = Request(case, settings.scenario_with(settings.cases[case]), settings.seeds)
            yield Target(request.with_scheme(CUSTODY), _MCC, row.mcc)


def _on_traces(settings: Settings, custody: Custody) -> Iterator[Target]:
    for trace, path in settings.traces.paths.items():
        if path is not None:
            yield Target(traces.request_on(trace, "drop", settings).with_scheme(CUSTODY), _MCC, custody.trace_mcc)


def _traffic(settings: Settings, custody: Custody) -> Iterator[Target]:
    for row in custody.traffic:
        droppers = attack_changes("drop", round(settings.attacker_share * row.nodes), 1.0)
        scenario = settings.scenario_with(droppers, {"run": {"nodes": row.nodes}, "scoring": {"scorers": ["none"]}})
        request = Request(f"{row.nodes:,} nodes", scenario, settings.seeds)
        yield Target(request.with_scheme(CUSTODY), _TRAFFIC, row.share, request.with_scheme(TRUSTMETER))


def _note(target: Target, results: Results) -> str:
    if target.baseline:
        ours, theirs = (results.samples(each, bytes_per_node).mean() for each in (target.request, target.baseline))
        return f"{ours / 1e6:.3g} MB against {theirs / 1e6:.3g} MB."
    return traces.describe(target.request, results) if target.request.scenario.trace.path else ""


def _judge(target: Target, samples: Samples, note: str, least_seeds: int) -> Claim:
    name = f"{target.request.name}: custody's {target.quantity.name}"
    if target.bound is None:
        claim = claims.at_most(name, Expected(1, 0), samples, unless="This is reported without a bound.")
        return replace(claim, paper="no bound", tolerance="")
    scenario = target.request.scenario
    # A traffic target states its own number of nodes.
    nodes = (target.baseline and scenario.run.nodes) or PAPER_NODES
    unless = why_not_comparable(scenario, len(samples), least_seeds, nodes)
    if target.quantity is _NAMED and not scenario.privacy.learns:
        unless = unless or "This is stated with the learned attack among the server's."
    judge = claims.at_least if target.quantity.more_is_better else claims.at_most
    return judge(name, Expected(target.bound, 0), samples, note=note, unless=unless)
