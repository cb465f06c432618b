"""What the study's parts share: requests for runs, measures of a run's summary, and the wording of verdicts.

A part states the runs that it needs as requests. Requests for the same scenario share their runs, and every part then
sees as many seeds as the most demanding one asked for.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.beyond.settings import under_scheme
from experiments.studies.claims import Claim, Samples
from experiments.studies.context import Context
from experiments.studies.trustmeter.settings import PAPER_HOURS, PAPER_NODES

CUSTODY = "custody"
FLOW = "flow"
TRUSTMETER = "trustmeter"

Summary: TypeAlias = dict[str, Any]  # a run's summary.json
Measure: TypeAlias = Callable[[Summary], float | None]


class Request(NamedTuple):
    """A scenario to run, with the name that claims and errors give it."""

    name: str
    scenario: Scenario
    seeds: int  # the first so many of the study's seeds, or all if it has fewer

    @property
    def key(self) -> str:
        """A text that is equal for requests of the same scenario."""
        return json.dumps(plain(self.scenario), sort_keys=True)

    def with_scheme(self, scheme: str, seeds: int | None = None) -> "Request":
        """Return this request under a trust scheme with its own defaults, and with so many seeds if that is given."""
        return Request(self.name, under_scheme(self.scenario, scheme), seeds or self.seeds)


@dataclass
class Results:
    """The summaries of all runs, and how many of the runs were new or came from the store."""

    summaries: dict[str, list[Summary]]  # by the request's key, in the order of the seeds
    computed: int = 0
    reused: int = 0

    def samples(self, request: Request, measure: Measure) -> Samples:
        """Measure each run of the request's scenario, which may be more than it asked for. None becomes NaN."""
        return np.array([measure(summary) for summary in self.summaries[request.key]], dtype=float)


def run_all(requests: Iterable[Request], context: Context) -> Results:
    """Make the requested runs. Raises InputError if one fails.

    The runs go in rounds: first the seeds that all scenarios need, then further seeds for those that need more. The
    first round has every scenario, so a mistake in any of them shows before the first run.
    """
    # Of the requests for one scenario, the last one stays, and it has the most seeds.
    by_key = {request.key: request for request in sorted(requests, key=lambda request: request.seeds)}
    results = Results({key: [] for key in by_key})
    round_ends = sorted({min(request.seeds, len(context.seeds)) for request in by_key.values()})
    for start, end in pairwise([0, *round_ends]):
        due = [request for request in by_key.values() if request.seeds >= end]
        _run_round(due, context.seeds[start:end], context, results)
    return results


def _run_round(due: list[Request], seeds: Sequence[int], context: Context, results: Results) -> None:
    """Run the requests with these seeds, and add the runs to `results`."""
    runs = context.run_scenarios(
        [request.scenario for request in due],
        seeds,
        label=f"Seeds {seeds[0]} to {seeds[-1]}",
        describe=lambda index, seed: f"{due[index].name!r} with seed {seed}",
    )
    for index, request in enumerate(due):
        results.summaries[request.key] += [record.summary for record in runs.records(index)]
    results.computed += runs.computed
    results.reused += runs.reused


def final_mcc(summary: Summary) -> float | None:
    """Return the final MCC, or None without attackers, where it is 0 whatever a scheme does."""
    all_honest = summary["roles"].get("honest") == summary["nodes"]
    return None if all_honest else float(summary["final_mcc"])


def judgeable_mcc(summary: Summary) -> float | None:
    """Return the final MCC over the nodes that met enough others to be judged, or None without attackers."""
    return None if final_mcc(summary) is None else float(summary["judgeable"]["mcc"])


def honest_ever_untrusted(summary: Summary) -> float | None:
    """Return the share of the honest nodes that were untrusted at any moment, or None if there are none."""
    honest = summary["roles"].get("honest")
    return summary["ever_untrusted"]["honest"] / honest if honest else None


def attackers_ever_untrusted(summary: Summary) -> float | None:
    """Return the share of the attackers that were ever untrusted under any identity, or None if there are none."""
    attackers = summary["nodes"] - summary["roles"].get("honest", 0)
    caught = sum(count for role, count in summary["ever_untrusted"].items() if role != "honest")
    return caught / attackers if attackers else None


def named_by_best(summary: Summary) -> float | None:
    """Return the share of the readings whose author the curious server's best attack names."""
    share: float | None = summary["privacy"]["curious_server"]["named_by_best"]
    return share


def mean_latency_s(summary: Summary) -> float | None:
    latency: float | None = summary["latency_s"]["mean"]
    return latency


def bytes_per_node(summary: Summary) -> float:
    return float(sum(summary["traffic_bytes"].values()) / summary["nodes"])


def marked_as_ours(claim: Claim, kind: str = "target") -> Claim:
    """Say in the claim's `paper` column that it is this project's own, and no paper's."""
    return replace(claim, paper=f"none, our {kind}: {claim.paper}")


def why_not_comparable(scenario: Scenario, seeds: int, least_seeds: int, nodes: int = PAPER_NODES) -> str:
    """Return why these runs cannot judge one of our claims, or "" if they can. The claims hold for one setting."""
    if scenario.trace.path is None and (scenario.run.nodes, scenario.run.hours) != (nodes, PAPER_HOURS):
        return f"This is stated for {nodes} nodes and {PAPER_HOURS} h."
    if not scenario.trust.quarantine:
        return "This is stated with quarantine on."
    if seeds < least_seeds:
        return f"Too few seeds: this takes {least_seeds} to judge."
    return ""
