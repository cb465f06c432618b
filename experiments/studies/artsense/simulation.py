"""The paper's simulation (Section 6.2) on the product's formulas: each task, every participant sends one report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from p2p.settings import Fraction
from server.grid import Floats
from server.scorers.artsense import formulas

Size = Annotated[float, Meta(ge=0, le=1e6)]


class Model(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Table 5, and below it what the paper leaves open."""

    participants: Annotated[int, Meta(ge=100, le=300)] = 100
    adversaries: Annotated[int, Meta(ge=4, le=50)] = 10
    initial: Fraction = 0.5
    max_gap: Size = 10.0  # in distance and in time
    max_cloaking: Size = 2.0
    sensitivity: Size = 0.2  # α and β
    gamma: Fraction = 0.5

    least_cloak: Fraction = 0.0  # cloaks are uniform from this share of the maximum up to it
    level_step: Annotated[float, Meta(ge=0.001, le=1)] = 0.1
    lowest_level: Fraction = 0.3
    table_4_held: bool = False


@dataclass(frozen=True, eq=False)
class History:
    """A row per task and a column per watched participant. Reputation is from after the task."""

    correct: NDArray[np.bool_]
    trust: Floats
    feedback: Floats
    reputation: Floats


def simulate(
    model: Model, watched: Sequence[float], liars: int, start: float, tasks: int, rng: np.random.Generator
) -> History:
    """Follow participants of the `watched` natures. Of the others, `liars` always lie and the rest never do.

    Eq. 4 does not weigh reports by reputation, so the reputations of the others need not be followed.
    """
    nature = np.ones(model.participants)
    count = len(watched)
    nature[:count], nature[count : count + liars] = watched, 0
    correct = rng.random((tasks, model.participants)) < nature
    delta = _similarity(correct, model.gamma)[:, :count]
    gap, cloak = rng.random((2, 2, tasks, count)) * model.max_gap
    cloak = model.max_cloaking * (model.least_cloak * model.max_gap + (1 - model.least_cloak) * cloak)
    theta, omega = formulas.remoteness(gap, cloak, model.sensitivity)
    milieu = rng.uniform(0.8, 1.2, (tasks, count))

    trust, feedback, reputation = np.empty((3, tasks, count))
    steps, now = np.array(formulas.FEEDBACK), np.full(count, start)
    for task in range(tasks):
        level = formulas.reputation_level(now, model.level_step, model.lowest_level)
        base = formulas.base_trust(level, theta[task], omega[task], milieu[task])
        trust[task] = formulas.final_trust(base, delta[task])
        feedback[task] = steps[formulas.feedback_class(trust[task], level)]
        reputation[task] = list(map(formulas.updated, now.tolist(), feedback[task].tolist()))
        now = reputation[task]
    return History(correct[:, :count], trust.clip(0, 1), feedback, reputation)


def _similarity(correct: NDArray[np.bool_], gamma: float) -> Floats:
    """Δ, where false reports agree fully with each other and conflict fully with correct ones."""
    tasks, participants = correct.shape
    task = np.arange(tasks).repeat(participants)
    sums = formulas.similarity_sums(task, correct.ravel().astype(np.float64), agree_within=0, conflict_from=1)
    return formulas.similarity_factor(sums, np.full(len(task), participants), gamma).reshape(correct.shape)
