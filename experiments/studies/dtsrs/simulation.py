"""The paper's simulation (Section V.A) through the product's scorer: a noise source in the middle of a round area."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from p2p.settings import Fraction
from server.grid import Floats, MetreGrid
from server.scorers.dtsrs.scorer import Dtsrs
from server.scorers.dtsrs.settings import DtsrsSettings, Length
from server.scorers.interface import Readings, Scorer
from server.setup import Setup

PARTICIPANTS, RADIUS_M, TRUE_DB, FALSE_DB = 100, 300.0, 60.0, 80.0
_NEPERS_PER_M, _NEPERS_PER_DB = 0.0023, 0.1151
# One cell holds the whole area, and a task is one epoch.
SETUP = Setup(MetreGrid(2 * RADIUS_M + 2), 1.0, np.random.default_rng(0))

Start = Literal["warm", "tied", "cold"]


class Model(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What the paper leaves open."""

    attenuates: Literal["amplitude", "decibels"] = "amplitude"  # what Eq. 13 is applied to
    distance_unit_m: Length = 15.0
    quality_threshold: Fraction = 0.6
    estimate: Literal["normalised", "printed"] = "normalised"  # Eq. 14

    @property
    def settings(self) -> DtsrsSettings:
        return DtsrsSettings(
            phenomenon="sensitive",
            radius_m=RADIUS_M,
            distance_unit_m=self.distance_unit_m,
            quality_threshold=self.quality_threshold,
        )


@dataclass(frozen=True, eq=False)
class Campaign:
    """A row per task and a column per participant. `truth` is what each would have read if honest."""

    distance: Floats
    truth: Floats
    value: Floats


@dataclass(frozen=True, eq=False)
class History:
    """Shaped like the campaign. Reputation is from after the task."""

    trust: Floats
    weight: Floats
    reputation: Floats


def campaign(
    model: Model, adversaries: list[float], tasks: int, rng: np.random.Generator, false_db: float = FALSE_DB
) -> Campaign:
    """The first participants are adversaries of these natures. Everyone is somewhere new in each task."""
    nature = np.ones(PARTICIPANTS)
    nature[: len(adversaries)] = adversaries
    distance = RADIUS_M * np.sqrt(rng.random((tasks, PARTICIPANTS)))
    source = np.where(rng.random(distance.shape) < nature, TRUE_DB, false_db)
    return Campaign(distance, _heard(model, TRUE_DB, distance), _heard(model, source, distance))


def started(settings: DtsrsSettings, start: Start, adversaries: int) -> Dtsrs:
    """Cold: all are new. Tied: all have earned a reputation of 1. Warm: the adversaries are one reward short of it."""
    if start == "cold":
        return Dtsrs(SETUP, settings)
    earned = 1.0 if start == "tied" else 1 - settings.reward
    scorer = Dtsrs(SETUP, replace(settings, initial_reputation=earned, initial_epochs=0))
    honest = np.arange(adversaries, PARTICIPANTS)
    scorer.score(_readings(-1, np.zeros(len(honest)), np.full(len(honest), TRUE_DB), first=adversaries), 0)
    return scorer


def follow(scorer: Scorer, given: Campaign) -> History:
    trust, weight, reputation = np.empty((3, *given.value.shape))
    for task, (distance, value) in enumerate(zip(given.distance, given.value, strict=True)):
        scores = scorer.score(_readings(task, distance, value), task + 1)
        trust[task], weight[task] = scores.trust, scores.weight
        reputation[task] = scorer.reputations(range(PARTICIPANTS))
    return History(trust, weight, reputation)


def _heard(model: Model, source_db: Floats | float, distance: Floats) -> Floats:
    """Eq. 13."""
    nepers = _NEPERS_PER_M * distance
    heard: Floats = (
        source_db - nepers / _NEPERS_PER_DB if model.attenuates == "amplitude" else source_db / np.exp(nepers)
    )
    return heard


def _readings(task: int, distance: Floats, value: Floats, first: int = 0) -> Readings:
    """Only the distance from the centre matters, so all stand on one line."""
    centre, time = np.full(len(value), SETUP.grid.cell_m / 2), np.full(len(value), float(task))
    return Readings.of(SETUP, first + np.arange(len(value)), time, centre + distance, centre, value)
