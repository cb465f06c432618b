"""Measure a paper under several readings of what it leaves open. The first reading gives the claims."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from experiments.studies.claims import Claim, interval
from experiments.studies.findings import Findings, table_from_rows
from server.grid import Floats

# By name, a number per seed.
Samples: TypeAlias = Mapping[str, Floats]


@dataclass
class Trial:
    """One seed under one reading. Curves are by panel and series, and their steps count from 1."""

    numbers: dict[str, float] = field(default_factory=dict)
    curves: dict[tuple[str, str], Floats] = field(default_factory=dict)


def compared(trials: Mapping[str, Sequence[Trial]], judge: Callable[[Samples], list[Claim]]) -> Findings:
    """With the tables `readings` (every claim under every reading), `measurements` and `curves`."""
    judged, numbers, curves = {}, [], []
    for reading, seeds in trials.items():
        samples = {name: np.array([trial.numbers[name] for trial in seeds]) for name in seeds[0].numbers}
        judged[reading] = judge(samples)
        numbers += [{"reading": reading, "name": name, **interval(each)._asdict()} for name, each in samples.items()]
        for panel, series in seeds[0].curves:
            steps = np.array([trial.curves[panel, series] for trial in seeds]).T
            where = {"reading": reading, "panel": panel, "series": series}
            curves += [{**where, "step": step, **interval(each)._asdict()} for step, each in enumerate(steps, 1)]
    readings = [{"reading": reading, **asdict(claim)} for reading, claims in judged.items() for claim in claims]
    tables = {"readings": readings, "measurements": numbers, "curves": curves}
    first = next(iter(judged))
    return Findings(
        list(judged[first]),
        {name: table_from_rows(rows) for name, rows in tables.items()},
        [f'The claims are for the reading "{first}". readings.csv judges them under each reading.'],
    )


def first_step(reached: NDArray[np.bool_]) -> float:
    """Counted from 1. Never is one more than the last step, so that it still ranks as the slowest."""
    return float(np.argmax(np.append(reached, True)) + 1)


def by_series(samples: Samples, measure: str, series: Iterable[str]) -> dict[str, Floats]:
    return {each: samples[f"{measure}, {each}"] for each in series}
