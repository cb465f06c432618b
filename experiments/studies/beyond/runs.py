"""The runs that the parts of the study ask for. One that several parts need is made once."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from msgspec import structs

from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.claims import interval
from experiments.studies.context import Context
from experiments.studies.trustmeter.outcomes import Samples
from experiments.sweep.engine import run_points

FLOW, TRUSTMETER = "flow", "trustmeter"
Summary: TypeAlias = dict[str, Any]
Measure: TypeAlias = Callable[[Summary], float | None]


class Request(NamedTuple):
    name: str
    scenario: Scenario
    seeds: int
    """The first so many of the study's seeds, or all if it has fewer."""

    @property
    def key(self) -> str:
        return json.dumps(plain(self.scenario), sort_keys=True)

    def under(self, scheme: str, seeds: int | None = None) -> "Request":
        scenario = structs.replace(self.scenario, trust=structs.replace(self.scenario.trust, scheme=scheme))
        return Request(self.name, scenario, seeds or self.seeds)


@dataclass
class Results:
    summaries: dict[str, list[Summary]]
    """By the request's key, in the order of the seeds."""
    computed: int = 0
    reused: int = 0

    def samples(self, request: Request, measure: Measure) -> Samples:
        """Of all the seeds that any part asked for."""
        return np.array([measure(summary) for summary in self.summaries[request.key]], dtype=float)


def run_all(requests: Iterable[Request], context: Context) -> Results:
    """In rounds of seeds. The first has every scenario, so a mistake in any shows before the first run."""
    longest = {request.key: request for request in sorted(requests, key=lambda request: request.seeds)}
    results, done = Results({key: [] for key in longest}), 0
    for count in sorted({min(request.seeds, len(context.seeds)) for request in longest.values()}):
        due, seeds = [request for request in longest.values() if request.seeds >= count], context.seeds[done:count]
        with context.stage(f"Seeds {seeds[0]} to {seeds[-1]}") as advance:
            runs = run_points(
                [request.scenario for request in due],
                seeds,
                context.store,
                jobs=context.jobs,
                scheduler=context.scheduler,
                progress=lambda finished, to_do: advance(finished / to_do if to_do else 1.0),
            )
        if runs.failures:
            index, seed, message = runs.failures[0]
            raise InputError(
                f"{len(runs.failures)} of the runs failed, first {due[index].name!r} with seed {seed}: {message} "
                "Run the same command again: finished runs are kept."
            )
        for index, request in enumerate(due):
            results.summaries[request.key] += [record.summary for record in runs.records(index)]
        results.computed += runs.computed
        results.reused += runs.reused
        done = count
    return results


def final_mcc(summary: Summary) -> float | None:
    """None without attackers, where the MCC is 0 whatever a scheme does."""
    return float(summary["final_mcc"]) if summary["roles"].get("honest") != summary["nodes"] else None


def honest_untrusted(summary: Summary) -> float | None:
    """The share of the honest nodes that were untrusted at any moment."""
    honest = summary["roles"].get("honest")
    return summary["ever_untrusted"]["honest"] / honest if honest else None


def attackers_caught(summary: Summary) -> float | None:
    """The share of the attackers that were untrusted at any moment, under any name."""
    attackers = summary["nodes"] - summary["roles"].get("honest", 0)
    caught = sum(count for role, count in summary["ever_untrusted"].items() if role != "honest")
    return caught / attackers if attackers else None


def with_interval(name: str, samples: Samples) -> dict[str, float]:
    return dict(zip((name, "low", "high"), interval(samples), strict=True))
