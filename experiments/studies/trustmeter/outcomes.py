"""Run the points of every reading, and keep of each run what the claims and figures need."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from experiments.metrics.confusion import Confusion
from experiments.scenario.errors import InputError
from experiments.studies.context import Context
from experiments.studies.trustmeter.points import Point, points_of, scenario_at
from experiments.studies.trustmeter.settings import MAIN, Reading, Settings
from experiments.sweep.engine import run_points
from experiments.sweep.store import Record
from p2p.trust_table import Level

Samples: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Outcome:
    """One point. The first axis of each array is the seed."""

    times_s: Samples
    mcc: Samples
    final: Samples
    """By the reading's way to count the indefinite. `mcc` always counts them as wrong."""
    false_positives: Samples
    false_negatives: Samples
    traffic_bytes: dict[str, Samples]

    @property
    def earliness(self) -> Samples:
        """The mean MCC over the run: the sooner a curve rises, the higher. A time to a level may never come."""
        return np.asarray(self.mcc.mean(axis=1))

    @property
    def late_change(self) -> Samples:
        """How far the MCC moves in the last quarter of the run."""
        return np.asarray(self.mcc[:, -1] - self.mcc[:, np.searchsorted(self.times_s, 0.75 * self.times_s[-1])])

    def traffic_share(self, kind: str) -> Samples:
        total = np.sum(list(self.traffic_bytes.values()), axis=0)
        return np.asarray(self.traffic_bytes[kind] / np.where(total > 0, total, np.nan))


Outcomes: TypeAlias = dict[Point, Outcome]


def run_readings(settings: Settings, context: Context) -> tuple[dict[str, Outcomes], str]:
    """The outcomes by the reading's name, and a line on how many runs were new."""
    wanted = [
        (reading, point)
        for reading in (MAIN, *settings.readings)
        for point in dict.fromkeys(point for topic in reading.topics for point in points_of(topic, settings, reading))
    ]
    scenarios = [scenario_at(point, settings, reading) for reading, point in wanted]
    with context.stage("Running") as advance:
        runs = run_points(
            scenarios,
            context.seeds,
            context.store,
            jobs=context.jobs,
            scheduler=context.scheduler,
            progress=lambda done, to_do: advance(done / to_do if to_do else 1.0),
            tables=("nodes",),
        )
    if runs.failures:
        index, seed, message = runs.failures[0]
        reading, point = wanted[index]
        raise InputError(
            f"{len(runs.failures)} of the runs failed, first {point.attack} with {point.strategy} in the reading "
            f"{reading.name!r}, seed {seed}: {message} Run the same command again: finished runs are kept."
        )
    outcomes: dict[str, Outcomes] = {reading.name: {} for reading in (MAIN, *settings.readings)}
    for index, (reading, point) in enumerate(wanted):
        outcomes[reading.name][point] = outcome_of(list(runs.records(index)), reading)
    return outcomes, f"{runs.computed:,} runs were computed and {runs.reused:,} reused."


def outcome_of(records: list[Record], reading: Reading) -> Outcome:
    confusions = [_final_confusion(record, reading) for record in records]
    traffic = [record.summary["traffic_bytes"] for record in records]
    return Outcome(
        times_s=np.array(records[0].mcc["time_s"], dtype=float),
        mcc=np.array([record.mcc["mcc"] for record in records], dtype=float),
        final=np.array([confusion.mcc for confusion in confusions]),
        false_positives=np.array([confusion.fp for confusion in confusions], dtype=float),
        false_negatives=np.array([confusion.fn for confusion in confusions], dtype=float),
        traffic_bytes={kind: np.array([counts[kind] for counts in traffic], dtype=float) for kind in traffic[0]},
    )


def _final_confusion(record: Record, reading: Reading) -> Confusion:
    if reading.indefinite == "wrong":
        return Confusion(**record.summary["confusion"])
    nodes = record.tables["nodes"]
    return Confusion.of_accused(np.array(nodes["level"]) != Level.TRUSTED.label, np.array(nodes["role"]) != "honest")
