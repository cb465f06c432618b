"""One seed of Table 4 and Figs. 5-8. The curves of a figure share their random draws, so that they pair up."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from experiments.scenario.streams import stream
from experiments.studies.artsense.settings import NEGATIVE_THRESHOLDS, POSITIVE_THRESHOLDS, Settings
from experiments.studies.artsense.simulation import History, Model, simulate
from experiments.studies.readings import Trial

NATURES = (0, 0.2, 0.5, 0.8)
ADVERSARIES = (10, 20, 30, 40, 50, 60)
_SAMPLED = 50


class Run(Protocol):
    def __call__(self, model: Model, watched: Sequence[float], liars: int, start: float, tasks: int) -> History: ...


def trial(settings: Settings, model: Model, seed: int) -> Trial:
    result, run = Trial(), partial(_run, seed)
    _table_4(result, run, model, settings)
    history = run(model, NATURES, model.adversaries - len(NATURES), 1.0, settings.tasks)
    for who, nature in enumerate(NATURES):
        _adversary(result, "5", f"nature {nature}", history, who)
    for count in ADVERSARIES:
        _adversary(result, "6", f"{count} adversaries", run(model, [0], count - 1, 1.0, settings.tasks), 0)
    for sensitivity, gamma in pairs(settings):
        varied = replace(model, sensitivity=sensitivity, gamma=gamma)
        _good(result, "7", pair_name(sensitivity, gamma), run, varied, settings.tasks)
    for factor in settings.cloaking_factors:
        _good(result, "8", f"mcf {factor:g}", run, replace(model, max_cloaking=factor), settings.tasks)
    return result


def pairs(settings: Settings) -> list[tuple[float, float]]:
    """Fig. 7's α and γ: the default, large γ, small α, larger α and smaller γ."""
    return [(0.2, 0.5), (0.2, 1), (0.05, 0.5), (settings.larger_sensitivity, 0.5), (0.2, settings.smaller_gamma)]


def pair_name(sensitivity: float, gamma: float) -> str:
    return f"α {sensitivity:g}, γ {gamma:g}"


def _run(seed: int, model: Model, watched: Sequence[float], liars: int, start: float, tasks: int) -> History:
    return simulate(model, watched, liars, start, tasks, stream(seed, "artsense"))


def _table_4(result: Trial, run: Run, model: Model, settings: Settings) -> None:
    """One participant of each nature, in one campaign. Those who ever lie are among Table 5's adversaries."""
    natures = [row.nature for row in settings.table_4]
    liars = max(model.adversaries - sum(nature < 1 for nature in natures), 0)
    levelled = replace(model, lowest_level=1.0) if model.table_4_held else model
    history = run(levelled, natures, liars, model.initial, settings.reports)
    for nature, trust, correct in zip(natures, history.trust.T, history.correct.T, strict=True):
        for threshold in POSITIVE_THRESHOLDS:
            result.numbers[f"FP({threshold}), nature {nature:g}"] = _percent(trust[correct] < threshold)
        for threshold in NEGATIVE_THRESHOLDS:
            result.numbers[f"FN({threshold}), nature {nature:g}"] = _percent(trust[~correct] > threshold)


def _adversary(result: Trial, figure: str, series: str, history: History, who: int) -> None:
    reputation, trust = history.reputation[:, who], history.trust[:, who]
    result.curves[f"{figure}a", series], result.curves[f"{figure}b", series] = reputation, trust
    result.numbers |= {
        f"last reputation, {series}": reputation[-1],
        f"mean reputation, {series}": reputation.mean(),
        f"reputation's fluctuation, {series}": np.diff(reputation).std(),
        f"mean trust, {series}": trust.mean(),
        f"first trust, {series}": trust[0],
        f"late trust, {series}": trust[len(trust) // 2 :].mean(),
        f"trust's fluctuation, {series}": np.diff(trust).std(),
    }


def _good(result: Trial, figure: str, series: str, run: Run, model: Model, tasks: int) -> None:
    climb = run(model, [1], model.adversaries, 0.0, tasks)
    trust = run(model, [1] * _SAMPLED, model.adversaries, 1.0, 1).trust[0]
    result.curves[f"{figure}a", series], result.curves[f"{figure}b", series] = climb.reputation[:, 0], np.sort(trust)
    result.numbers |= {
        f"positive feedback, {series}": (climb.feedback > 0).mean(),
        f"negative feedback, {series}": (climb.feedback < 0).mean(),
        f"reputation's fluctuation, {series}": np.diff(climb.reputation[:, 0]).std(),
        f"trust's spread, {series}": trust.std(),
    }


def _percent(hits: NDArray[np.bool_]) -> float:
    return 100 * float(hits.mean()) if len(hits) else math.nan
