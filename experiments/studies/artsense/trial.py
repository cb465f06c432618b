"""The experiments of the paper's Sections 6.3-6.7, for one seed and one interpretation.

Every simulation starts the seed's random stream afresh. The curves of a figure thus share their draws, and differ only
by the parameter that the figure varies.
"""

import math

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from experiments.scenario.streams import stream
from experiments.studies.artsense.settings import (
    FALSE_NEGATIVE_THRESHOLDS,
    FALSE_POSITIVE_THRESHOLDS,
    Interpretation,
    Settings,
)
from experiments.studies.artsense.simulation import History, simulate
from experiments.studies.interpretations import Trial

NATURES = (0, 0.2, 0.5, 0.8)  # of Fig. 5
ADVERSARY_COUNTS = (10, 20, 30, 40, 50, 60)  # of Fig. 6
_GOOD_PARTICIPANTS = 50  # of Figs. 7b and 8b


def trial(settings: Settings, interpretation: Interpretation, seed: int) -> Trial:
    """Measure Table 4 and Figs. 5-8."""
    result = Trial()
    _error_rates(result, settings, interpretation, seed)
    _adversaries(result, settings, interpretation, seed)
    for weights in settings.figure_7_curves:
        varied = replace(interpretation, sensitivity=weights.sensitivity, gamma=weights.gamma)
        _good_participants(result, "7", weights.series, varied, settings.tasks, seed)
    for factor in settings.cloaking_factors:
        varied = replace(interpretation, max_cloaking=factor)
        _good_participants(result, "8", f"mcf {factor:g}", varied, settings.tasks, seed)
    return result


def _error_rates(result: Trial, settings: Settings, interpretation: Interpretation, seed: int) -> None:
    """Measure Table 4: how often a correct report falls below an alarm threshold, or a false one stays above it.

    One participant of each nature takes part in the same campaign. Those who ever lie are among Table 5's adversaries.
    """
    natures = [row.nature for row in settings.table_4]
    other_adversaries = max(interpretation.adversaries - sum(nature < 1 for nature in natures), 0)
    if interpretation.table_4_held:
        interpretation = replace(interpretation, lowest_level=1.0)
    history = simulate(
        interpretation, natures, other_adversaries, interpretation.initial, tasks=settings.reports, rng=_rng(seed)
    )
    for nature, trust, correct in zip(natures, history.trust.T, history.correct.T, strict=True):
        for threshold in FALSE_POSITIVE_THRESHOLDS:
            result.numbers[f"FP({threshold}), nature {nature:g}"] = _percent_true(trust[correct] < threshold)
        for threshold in FALSE_NEGATIVE_THRESHOLDS:
            result.numbers[f"FN({threshold}), nature {nature:g}"] = _percent_true(trust[~correct] > threshold)


def _adversaries(result: Trial, settings: Settings, interpretation: Interpretation, seed: int) -> None:
    """Measure how adversaries lose a reputation of 1: by their nature (Fig. 5), and by their number (Fig. 6)."""
    others = interpretation.adversaries - len(NATURES)
    history = simulate(interpretation, NATURES, others, initial_reputation=1.0, tasks=settings.tasks, rng=_rng(seed))
    for participant, nature in enumerate(NATURES):
        _record_adversary(result, "5", f"nature {nature}", history, participant)
    for count in ADVERSARY_COUNTS:
        history = simulate(interpretation, [0], count - 1, initial_reputation=1.0, tasks=settings.tasks, rng=_rng(seed))
        _record_adversary(result, "6", f"{count} adversaries", history, participant=0)


def _record_adversary(result: Trial, figure: str, series: str, history: History, participant: int) -> None:
    reputation = history.reputation[:, participant]
    trust = history.trust[:, participant]
    result.add_curve(f"{figure}a", series, reputation)
    result.add_curve(f"{figure}b", series, trust)
    # Fluctuation is the standard deviation of the change from task to task, and "late" is the second half of the tasks.
    result.numbers |= {
        f"last reputation, {series}": reputation[-1],
        f"mean reputation, {series}": reputation.mean(),
        f"reputation's fluctuation, {series}": np.diff(reputation).std(),
        f"mean trust, {series}": trust.mean(),
        f"first trust, {series}": trust[0],
        f"late trust, {series}": trust[len(trust) // 2 :].mean(),
        f"trust's fluctuation, {series}": np.diff(trust).std(),
    }


def _good_participants(
    result: Trial, figure: str, series: str, interpretation: Interpretation, tasks: int, seed: int
) -> None:
    """Measure one series of Fig. 7 or 8.

    Panel (a) follows one good participant who starts at reputation 0. Panel (b) shows, for one task, the trust in the
    reports of 50 good participants of reputation 1.
    """
    adversaries = interpretation.adversaries
    newcomer = simulate(interpretation, [1], adversaries, initial_reputation=0.0, tasks=tasks, rng=_rng(seed))
    reputable = simulate(
        interpretation, [1] * _GOOD_PARTICIPANTS, adversaries, initial_reputation=1.0, tasks=1, rng=_rng(seed)
    )
    reputation = newcomer.reputation[:, 0]
    trust = reputable.trust[0]
    result.add_curve(f"{figure}a", series, reputation)
    result.add_curve(f"{figure}b", series, np.sort(trust))
    result.numbers |= {
        f"positive feedback, {series}": (newcomer.feedback > 0).mean(),
        f"negative feedback, {series}": (newcomer.feedback < 0).mean(),
        f"reputation's fluctuation, {series}": np.diff(reputation).std(),
        f"trust's spread, {series}": trust.std(),
    }


def _rng(seed: int) -> np.random.Generator:
    return stream(seed, "artsense")


def _percent_true(flags: NDArray[np.bool_]) -> float:
    return 100 * float(flags.mean()) if len(flags) else math.nan
