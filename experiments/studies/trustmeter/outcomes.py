"""Run the points of every interpretation, and keep of the runs what the claims and figures need."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from experiments.metrics.confusion import Confusion
from experiments.studies.claims import Samples
from experiments.studies.context import Context
from experiments.studies.trustmeter.points import Point, percent, points_of, scenario_at
from experiments.studies.trustmeter.settings import Interpretation, Settings
from experiments.sweep.store import Record
from p2p.trust_table import Level
from server.grid import Floats


@dataclass(frozen=True)
class Outcome:
    """What the runs of one point gave."""

    times_s: Floats
    mcc: Floats  # seed by time; it always counts indefinite nodes as wrong
    # These three count indefinite nodes as the interpretation says.
    final_mcc: Samples
    false_positives: Samples
    false_negatives: Samples
    traffic_bytes: dict[str, Samples]  # by class

    def traffic_share(self, traffic_class: str) -> Samples:
        """Return the class's share of all bytes sent, or NaN if none were."""
        total = np.sum(list(self.traffic_bytes.values()), axis=0)
        return np.asarray(self.traffic_bytes[traffic_class] / np.where(total > 0, total, np.nan))


# Reads one quantity from an outcome.
Measure: TypeAlias = Callable[[Outcome], Samples]


@dataclass(frozen=True)
class Outcomes:
    """The outcomes of some points, with ways to select among them and to average."""

    by_point: dict[Point, Outcome]

    def where(self, test: Callable[[Point], bool]) -> "Outcomes":
        return Outcomes({point: outcome for point, outcome in self.by_point.items() if test(point)})

    def with_strategy(self, strategy: str) -> "Outcomes":
        return self.where(lambda point: point.strategy == strategy)

    def mean(self, measure: Measure) -> Samples | None:
        """Average the measure over the points, seed by seed. Returns None if there is no point."""
        if not self.by_point:
            return None
        return np.asarray(np.mean([measure(outcome) for outcome in self.by_point.values()], axis=0))

    def by_strategy(self, measure: Measure, strategies: Iterable[str]) -> dict[str, Samples | None]:
        """Return the measure's `mean` for each of the strategies, in their order."""
        return {strategy: self.with_strategy(strategy).mean(measure) for strategy in strategies}

    def by_share(self, measure: Measure, largest_first: bool = False) -> dict[str, Samples | None]:
        """Return the measure for each share of attackers, in order. The points must differ in nothing else."""
        points = sorted(self.by_point, key=lambda point: point.share, reverse=largest_first)
        return {percent(point.share): measure(self.by_point[point]) for point in points}


class Results(NamedTuple):
    """The outcomes by the interpretation's name, and how many of their runs were new or came from the store."""

    outcomes: dict[str, dict[Point, Outcome]]
    computed: int
    reused: int


def run_interpretations(settings: Settings, context: Context) -> Results:
    """Run every point of every interpretation with each seed. Raises InputError if a run fails."""
    wanted: list[tuple[Interpretation, Point]] = []
    for interpretation in settings.interpretations:
        points = [point for topic in interpretation.topics for point in points_of(topic, settings, interpretation)]
        wanted += [(interpretation, point) for point in dict.fromkeys(points)]

    def describe(index: int, seed: int) -> str:
        interpretation, point = wanted[index]
        return f"{point.attack} with {point.strategy} in the reading {interpretation.name!r}, seed {seed}"

    scenarios = [scenario_at(point, settings, interpretation) for interpretation, point in wanted]
    runs = context.run_scenarios(scenarios, context.seeds, "Running", describe, tables=("nodes",))
    outcomes: dict[str, dict[Point, Outcome]] = {interpretation.name: {} for interpretation in settings.interpretations}
    for index, (interpretation, point) in enumerate(wanted):
        outcomes[interpretation.name][point] = outcome_of(list(runs.records(index)), interpretation)
    return Results(outcomes, runs.computed, runs.reused)


def outcome_of(records: list[Record], interpretation: Interpretation) -> Outcome:
    """Gather the stored runs of one point, given in the order of the seeds."""
    confusions = [_final_confusion(record, interpretation) for record in records]
    traffic = [record.summary["traffic_bytes"] for record in records]
    return Outcome(
        times_s=np.array(records[0].mcc["time_s"], dtype=float),
        mcc=np.array([record.mcc["mcc"] for record in records], dtype=float),
        final_mcc=np.array([confusion.mcc for confusion in confusions]),
        false_positives=np.array([confusion.fp for confusion in confusions], dtype=float),
        false_negatives=np.array([confusion.fn for confusion in confusions], dtype=float),
        traffic_bytes={name: np.array([sent[name] for sent in traffic], dtype=float) for name in traffic[0]},
    )


def _final_confusion(record: Record, interpretation: Interpretation) -> Confusion:
    """Count the right and wrong verdicts at the end of a run, with indefinite nodes as the interpretation says."""
    if interpretation.indefinite == "wrong":
        return Confusion(**record.summary["confusion"])
    nodes = record.tables["nodes"]
    accused = np.array(nodes["level"]) != Level.TRUSTED.label
    attacker = np.array(nodes["role"]) != "honest"
    return Confusion.of_accused(accused, attacker)
