"""The simulation of the paper's Section 6.2, on the formulas that the `artsense` scorer uses.

In each task every participant sends one report, which is correct with a probability called the participant's nature.
The report's distance, time gap and cloaks are random, and give Θ and Ω (Eqs. 1-2). With the author's reputation level
and a random milieu weight Λ they give the base trust (Eq. 3), and similarity Δ to the task's other reports gives the
final trust (Eqs. 4-5). Trust above or below the level brings feedback, which changes the next task's reputation.

Eq. 4 does not weigh reports by reputation. So only the participants that a figure shows are followed, and the others
count only by whether their reports are correct.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from experiments.studies.artsense.settings import Interpretation
from server.grid import Floats
from server.scorers.artsense import formulas


@dataclass(frozen=True, eq=False)
class History:
    """What happened to the followed participants. Each array has a row per task and a column per participant."""

    correct: NDArray[np.bool_]
    trust: Floats  # clipped to [0, 1], whereas the feedback comes from Eq. 5's raw value
    feedback: Floats
    reputation: Floats  # after the task


def simulate(
    interpretation: Interpretation,
    natures: Sequence[float],
    other_adversaries: int,
    initial_reputation: float,
    tasks: int,
    rng: np.random.Generator,
) -> History:
    """Follow one participant of each of the `natures`. Of the rest, `other_adversaries` have nature 0, and others 1."""
    followed = len(natures)
    nature = np.ones(interpretation.participants)
    nature[:followed] = natures
    nature[followed : followed + other_adversaries] = 0
    correct = rng.random((tasks, interpretation.participants)) < nature
    delta = _similarity_factor(correct, interpretation.gamma)[:, :followed]
    theta, omega = _distance_and_time_factors(interpretation, tasks, followed, rng)
    milieu = rng.uniform(0.8, 1.2, (tasks, followed))

    trust = np.empty((tasks, followed))
    feedback = np.empty((tasks, followed))
    reputation = np.empty((tasks, followed))
    feedback_values = np.array(formulas.FEEDBACK)
    feedback_class = formulas.two_level_class if interpretation.feedback == "two levels" else formulas.feedback_class
    current = np.full(followed, initial_reputation)
    for task in range(tasks):
        level = formulas.reputation_level(current, interpretation.level_step, interpretation.lowest_level)
        base = formulas.base_trust(level, theta[task], omega[task], milieu[task])
        trust[task] = formulas.final_trust(base, delta[task])
        feedback[task] = feedback_values[feedback_class(trust[task], level)]
        reputation[task] = list(map(formulas.updated, current.tolist(), feedback[task].tolist()))
        current = reputation[task]
    return History(correct[:, :followed], trust.clip(0, 1), feedback, reputation)


def _distance_and_time_factors(
    interpretation: Interpretation, tasks: int, followed: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw each report's gaps and cloaks, and return its Θ and Ω (Eqs. 1-2)."""
    shape = (2, tasks, followed)  # in space, and in time
    max_gap = interpretation.max_gap
    least = interpretation.least_cloak
    gap = rng.random(shape) * max_gap
    uniform = rng.random(shape) * max_gap
    cloak = interpretation.max_cloaking * (least * max_gap + (1 - least) * uniform)
    theta, omega = formulas.remoteness(gap, cloak, interpretation.sensitivity)
    return theta, omega


def _similarity_factor(correct: NDArray[np.bool_], gamma: float) -> Floats:
    """Return each report's Δ (Eq. 4). False reports agree fully with each other, and conflict fully with the rest."""
    tasks, participants = correct.shape
    task = np.arange(tasks).repeat(participants)
    sums = formulas.similarity_sums(task, correct.ravel().astype(np.float64), agree_within=0, conflict_from=1)
    return formulas.similarity_factor(sums, np.full(len(task), participants), gamma).reshape(correct.shape)
