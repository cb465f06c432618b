"""The simulation of the paper's Section V.A, run through the `dtsrs` scorer.

A source of 60 dB stands in the middle of a round area, and its sound fades with distance (Eq. 13). In each task every
participant stands at a new random place and sends one reading. That is correct with a probability called the
participant's nature. Otherwise it is what a louder source would give there, so all false readings support each other.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from msgspec.structs import replace

from experiments.studies.dtsrs.settings import PARTICIPANTS, RADIUS_M, Interpretation
from server.grid import Floats, Ints, MetreGrid
from server.scorers.dtsrs.scorer import Dtsrs
from server.scorers.dtsrs.settings import DtsrsSettings
from server.scorers.interface import Readings, Scorer
from server.setup import Setup

TRUE_DB = 60.0
FALSE_DB = 80.0
_NEPERS_PER_M = 0.0023  # σ of Eq. 13
_NEPERS_PER_DB = 0.1151
# One cell holds the whole area, and a task is one epoch.
SETUP = Setup(MetreGrid(2 * RADIUS_M + 2), 1.0, np.random.default_rng(0))

# The reputations before the first task: see `new_scorer`.
Start = Literal["warm", "tied", "cold"]


@dataclass(frozen=True, eq=False)
class Campaign:
    """The readings of all tasks. Each array has a row per task and a column per participant."""

    distance: Floats  # from the source
    truth: Floats  # what an honest participant would have sent
    value: Floats  # what was sent


@dataclass(frozen=True, eq=False)
class History:
    """What a scorer made of a campaign. Each array has a row per task and a column per participant."""

    trust: Floats
    weight: Floats  # in the task's average
    reputation: Floats  # after the task


def draw_campaign(
    interpretation: Interpretation,
    natures: list[float],
    tasks: int,
    rng: np.random.Generator,
    false_db: float = FALSE_DB,
) -> Campaign:
    """Draw the places and readings. The first participants are adversaries of these `natures`, and the rest honest."""
    nature = np.ones(PARTICIPANTS)
    nature[: len(natures)] = natures
    # The square root makes the places uniform over the disc.
    distance = RADIUS_M * np.sqrt(rng.random((tasks, PARTICIPANTS)))
    source_db = np.where(rng.random(distance.shape) < nature, TRUE_DB, false_db)
    return Campaign(
        distance=distance,
        truth=_attenuated(interpretation, TRUE_DB, distance),
        value=_attenuated(interpretation, source_db, distance),
    )


def new_scorer(settings: DtsrsSettings, start: Start, adversaries: int) -> Dtsrs:
    """Return a scorer whose participants have the reputations of `start`. The first `adversaries` are adversaries.

    - cold: all are new, with reputation 0.
    - tied: all have earned a reputation of 1.
    - warm: the honest have 1 and the adversaries one reward less, so the honest enter the trusted set first.
    """
    if start == "cold":
        return Dtsrs(SETUP, settings)
    earned = 1.0 if start == "tied" else 1 - settings.reward
    scorer = Dtsrs(SETUP, replace(settings, initial_reputation=earned, initial_epochs=0))
    # One task before the first, in which only the honest take part, earns them the last reward.
    honest = np.arange(adversaries, PARTICIPANTS)
    scorer.score(_readings(-1, honest, distance=np.zeros(len(honest)), value=np.full(len(honest), TRUE_DB)), 0)
    return scorer


def score_campaign(scorer: Scorer, campaign: Campaign) -> History:
    """Feed the campaign to the scorer, one task at a time."""
    trust = np.empty_like(campaign.value)
    weight = np.empty_like(campaign.value)
    reputation = np.empty_like(campaign.value)
    everyone = np.arange(PARTICIPANTS)
    for task, (distance, value) in enumerate(zip(campaign.distance, campaign.value, strict=True)):
        scores = scorer.score(_readings(task, everyone, distance, value), task + 1)
        trust[task] = scores.trust
        weight[task] = scores.weight
        reputation[task] = scorer.reputations(range(PARTICIPANTS))
    return History(trust, weight, reputation)


def _attenuated(interpretation: Interpretation, source_db: Floats | float, distance: Floats) -> Floats:
    """Return the level in dB at a distance from the source (Eq. 13)."""
    nepers = _NEPERS_PER_M * distance
    level: Floats
    if interpretation.attenuates == "amplitude":
        level = source_db - nepers / _NEPERS_PER_DB
    else:
        level = source_db / np.exp(nepers)
    return level


def _readings(task: int, participants: Ints, distance: Floats, value: Floats) -> Readings:
    """Build one task's readings. Only the distance from the centre matters, so all stand on one line."""
    centre = np.full(len(value), SETUP.grid.cell_m / 2)
    time = np.full(len(value), float(task))
    return Readings.of(SETUP, participants, time, centre + distance, centre, value)
