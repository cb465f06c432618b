"""The keys of this study's file."""

from typing import Annotated, Any, Literal, get_args

from msgspec import Meta, Struct

from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.load import merged
from experiments.studies.settings import Expected, StudySettings
from p2p.settings import Fraction

PAPER_NODES, PAPER_HOURS = 100, 24

Topic = Literal[
    "dropper-share", "drop-rate", "half-drop-rate", "spammer-share", "spam-rate", "traffic", "retransmissions"
]
TrafficClass = Literal["handshakes", "exchanges", "uploads", "retransmissions", "id_lists", "reports", "trust_tables"]
Fractions = Annotated[tuple[Fraction, ...], Meta(max_length=20)]
Sizes = Annotated[tuple[Annotated[int, Meta(ge=50, le=1 << 20)], ...], Meta(max_length=20)]


class Traffic(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    hours: Annotated[float, Meta(gt=0, le=87_840)]
    small_bytes: Sizes
    large_bytes: Sizes


class Paper(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    steady_change: Expected
    poor_mcc: Expected
    perfect_mcc: Expected
    full_spam_mcc: Expected
    half_drop_mcc: dict[str, Expected]
    small: dict[TrafficClass, Expected]
    large: dict[TrafficClass, Expected]
    retransmissions: Expected


class Reading(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One way to read the paper. What it leaves out, it takes from the rest of the file."""

    name: Annotated[str, Meta(min_length=1)]
    topics: Annotated[tuple[Topic, ...], Meta(min_length=1)]
    shares: Fractions | None = None
    rates: Fractions | None = None
    dropper: str | None = None
    indefinite: Literal["wrong", "accused"] = "wrong"
    scenario: dict[str, Any] = {}


MAIN = Reading(name="main", topics=get_args(Topic))


class Settings(StudySettings, frozen=True, kw_only=True):
    strategies: Annotated[tuple[str, ...], Meta(min_length=1, max_length=6)]
    dropper_shares: Fractions
    spammer_shares: Fractions
    share_for_rates: Fraction
    drop_rates: Fractions
    spam_rates: Fractions
    least_seeds: Annotated[int, Meta(ge=1)]
    traffic: Traffic
    scenario: Scenario
    paper: Paper
    readings: tuple[Reading, ...] = ()

    def __post_init__(self) -> None:
        names = [reading.name for reading in (MAIN, *self.readings)]
        if len(set(names)) < len(names):
            raise ValueError(f"readings need different names, and none can be {MAIN.name!r}. Rename one.")
        if len(set(self.strategies)) < len(self.strategies):
            raise ValueError("strategies names one twice. Keep one.")
        _check(self.scenario)
        for number, reading in enumerate(self.readings):
            try:
                _check(self.scenario_of(reading))
            except InputError as error:
                raise ValueError(f"readings.{number}.scenario: {error}") from None

    def scenario_of(self, reading: Reading) -> Scenario:
        return load_scenario(merged(plain(self.scenario), reading.scenario))


def _check(scenario: Scenario) -> None:
    if scenario.run.nodes is None:
        raise InputError("scenario.run.nodes is missing. Give it, as the attackers are shares of that number.")
    own, blank = plain(scenario), plain(Scenario())
    for section, key, instead in (
        ("run", "seed", "first_seed"),
        ("exchange", "strategy", "strategies"),
        ("attackers", "droppers", "dropper_shares"),
        ("attackers", "spammers", "spammer_shares"),
        ("attackers", "drop_rate", "drop_rates"),
        ("attackers", "spam_rate", "spam_rates"),
    ):
        if own[section].get(key) != blank[section].get(key):
            raise InputError(f"scenario.{section}.{key} is set by the study. Change {instead} instead.")
