"""The setting that the `comparison` and `shield` studies share: a swarm in which some phones falsify readings."""

from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from experiments.engine.record import RunRecord
from experiments.engine.run import build_swarm, simulate
from experiments.metrics.tables import result_of
from experiments.results.run import RunResult
from experiments.scenario.load import load_scenario
from experiments.studies.settings import StudySettings

NO_ATTACK = "none"
Behaviour = Literal["pocket", "offset", "noisy", "on-off", "spammer", "colluder"]
Share = Annotated[float, Meta(gt=0, lt=1)]


class Attack(NamedTuple):
    """A behaviour, and the share of the nodes that have it."""

    behaviour: str
    share: float


class AttackSettings(StudySettings, frozen=True, kw_only=True):
    """The size of the swarm, and the attacks on it. Each of the `attacks` is run at each of the `shares`."""

    swarm_size: Annotated[int, Meta(ge=5, le=10_000)]
    duration_h: Annotated[float, Meta(ge=1, le=720)]
    attacks: Annotated[tuple[Behaviour, ...], Meta(min_length=1)]
    shares: Annotated[tuple[Share, ...], Meta(min_length=1)]

    def __post_init__(self) -> None:
        if len(set(self.attacks)) < len(self.attacks) or list(self.shares) != sorted(set(self.shares)):
            raise ValueError("attacks must differ from each other, and shares must rise from one to the next")
        if not all(0 < round(share * self.swarm_size) < self.swarm_size for share in self.shares):
            raise ValueError("each of the shares must leave one faulty and one honest node at least: raise swarm_size")

    def points(self) -> list[Attack]:
        """List the attacks to run, after a baseline with no attack."""
        attacks = [Attack(behaviour, share) for behaviour in self.attacks for share in self.shares]
        return [Attack(NO_ATTACK, 0.0), *attacks]


def attacked_swarm(
    settings: AttackSettings,
    scorers: tuple[str, ...],
    attack: Attack,
    seed: int,
    more: Mapping[str, object] | None = None,
) -> tuple[RunRecord, RunResult]:
    """Run a swarm under the attack, and return its record and its result. `more` has any further sections."""
    faulty = round(attack.share * settings.swarm_size)
    sections = {
        "run": {"nodes": settings.swarm_size, "hours": settings.duration_h, "seed": seed, "crypto": "modelled"},
        "attackers": {"droppers": 0},
        "scoring": {"scorers": scorers},
        "groups": [{"count": faulty, "behaviour": attack.behaviour}] if faulty else [],
    }
    record = simulate(build_swarm(load_scenario({**sections, **(more or {})})))
    return record, result_of(record)
