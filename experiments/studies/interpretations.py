"""Measure a paper under several interpretations of what it leaves open.

An interpretation fills the paper's gaps with values: how cloaks are drawn, say, or a threshold that is not given. A
study runs one `Trial` per interpretation and seed, and judges the same claims under each interpretation. The first one
gives claims.csv, and the others show how far a verdict depends on the choice.

Study files and output tables call an interpretation a "reading" of the paper. In code, a reading is a sensor's.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from experiments.studies.claims import Claim, Samples
from experiments.studies.findings import Findings, interval_columns, table_from_rows
from server.grid import Floats

# The numbers of one interpretation's trials, by the names that they have in measurements.csv.
Measurements: TypeAlias = Mapping[str, Samples]


class CurveKey(NamedTuple):
    """Where a curve is drawn: its panel of a figure, and its name in that panel's legend."""

    panel: str
    series: str


@dataclass
class Trial:
    """What one seed measured under one interpretation.

    A number that belongs to a series is named "QUANTITY, SERIES". A curve has a value per step, counted from 1.
    """

    numbers: dict[str, float] = field(default_factory=dict)
    curves: dict[CurveKey, Floats] = field(default_factory=dict)

    def add_curve(self, panel: str, series: str, values: Floats) -> None:
        self.curves[CurveKey(panel, series)] = values


def judge_interpretations(
    trials: Mapping[str, Sequence[Trial]], judge: Callable[[Measurements], list[Claim]]
) -> Findings:
    """Judge the claims under each interpretation, given its trials in the order of the seeds.

    The findings hold the first interpretation's claims, and three tables that cover all: `readings` has every claim,
    `measurements` the mean of every number, and `curves` the mean of every curve.
    """
    claims = {}
    claim_rows = []
    measurement_rows = []
    curve_rows = []
    for interpretation, by_seed in trials.items():
        label = {"reading": interpretation}
        measured = {name: np.array([trial.numbers[name] for trial in by_seed]) for name in by_seed[0].numbers}
        claims[interpretation] = judge(measured)
        claim_rows += [label | asdict(claim) for claim in claims[interpretation]]
        for name, samples in measured.items():
            measurement_rows.append({**label, "name": name, **interval_columns("mean", samples)})
        curve_rows += [label | row for row in _mean_curves(by_seed)]

    first = next(iter(trials))
    tables = {
        "readings": table_from_rows(claim_rows),
        "measurements": table_from_rows(measurement_rows),
        "curves": table_from_rows(curve_rows),
    }
    note = f'The claims are for the reading "{first}". readings.csv judges them under each reading.'
    return Findings(claims[first], tables, [note])


def by_series(measured: Measurements, quantity: str, series: Iterable[str]) -> dict[str, Samples]:
    """Pick one quantity's samples for each of the series, in their order."""
    return {name: measured[f"{quantity}, {name}"] for name in series}


def first_step(reached: NDArray[np.bool_]) -> float:
    """Return the first step, counted from 1, at which `reached` is true.

    If it never is, the answer is one more than the last step, so that it still ranks as the slowest.
    """
    return float(np.argmax(np.append(reached, True)) + 1)


def _mean_curves(by_seed: Sequence[Trial]) -> list[dict[str, Any]]:
    """Average each curve over the seeds, into a row per curve and step."""
    rows = []
    for key in by_seed[0].curves:
        by_step = np.array([trial.curves[key] for trial in by_seed]).T
        for step, samples in enumerate(by_step, 1):
            rows.append({"panel": key.panel, "series": key.series, "step": step, **interval_columns("mean", samples)})
    return rows
