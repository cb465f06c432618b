"""The keys of the TrustMeter study's file."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, get_args

from msgspec import Meta, Struct

from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.load import merged
from experiments.studies.settings import Expected, StudySettings
from p2p.settings import Fraction

PAPER_NODES = 100
PAPER_HOURS = 24

# A topic is one experiment of the paper, with its points and its claims.
Topic = Literal[
    "dropper-share",  # Fig. 2
    "drop-rate",  # Fig. 3
    "half-drop-rate",  # Fig. 3 at rate 0.5, for which the paper gives numbers
    "spammer-share",  # Fig. 4
    "spam-rate",  # Fig. 5
    "traffic",
    "retransmissions",
]
TrafficClass = Literal["handshakes", "exchanges", "uploads", "retransmissions", "id_lists", "reports", "trust_tables"]
Fractions = Annotated[tuple[Fraction, ...], Meta(max_length=20)]
Sizes = Annotated[tuple[Annotated[int, Meta(ge=50, le=1 << 20)], ...], Meta(max_length=20)]

# The scenario's keys that the study sets for each run, and the study's own key to change instead.
_SET_BY_THE_STUDY = {
    "run.seed": "first_seed",
    "exchange.strategy": "strategies",
    "attackers.droppers": "dropper_shares",
    "attackers.spammers": "spammer_shares",
    "attackers.drop_rate": "drop_rates",
    "attackers.spam_rate": "spam_rates",
}


class Traffic(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The runs that measure traffic: their length, and the sizes of the paper's small and large sensor readings."""

    hours: Annotated[float, Meta(gt=0, le=87_840)]
    small_bytes: Sizes
    large_bytes: Sizes


class Expectations(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The paper's numbers, and those that stand for its words "steady", "poor" and "perfect"."""

    steady_change: Expected  # of the MCC in the last quarter of a run
    poor_mcc: Expected
    perfect_mcc: Expected
    full_spam_mcc: Expected  # at spam rate 1, with random-fair
    half_drop_mcc: dict[str, Expected]  # at drop rate 0.5, by strategy
    small: dict[TrafficClass, Expected]  # shares of the traffic with small readings
    large: dict[TrafficClass, Expected]  # and with large ones
    retransmissions: Expected  # their largest share of the traffic


class Interpretation(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One way to understand the paper, under which the claims of some topics are judged.

    What it leaves out, it takes from the rest of the file.
    """

    name: Annotated[str, Meta(min_length=1)]
    topics: Annotated[tuple[Topic, ...], Meta(min_length=1)]
    shares: Fractions | None = None  # of attackers
    rates: Fractions | None = None  # of dropping or spamming
    dropper: str | None = None  # a behaviour to use in place of the built-in dropper
    # How the MCC counts a node of level "indefinite": as a wrong verdict whatever the node is, or as an accusation.
    indefinite: Literal["wrong", "accused"] = "wrong"
    scenario: dict[str, Any] = {}  # laid over the study's


# The interpretation that changes nothing, and covers every topic.
MAIN = Interpretation(name="main", topics=get_args(Topic))


class Settings(StudySettings, frozen=True, kw_only=True):
    strategies: Annotated[tuple[str, ...], Meta(min_length=1, max_length=6)]
    dropper_shares: Fractions  # of Fig. 2
    spammer_shares: Fractions  # of Fig. 4
    share_for_rates: Fraction  # the attackers' share in Figs. 3 and 5
    drop_rates: Fractions  # of Fig. 3
    spam_rates: Fractions  # of Fig. 5
    least_seeds: Annotated[int, Meta(ge=1)]  # to judge a value of the MCC
    traffic: Traffic
    scenario: Scenario
    paper: Expectations
    readings: tuple[Interpretation, ...] = ()  # besides the main one

    def __post_init__(self) -> None:
        names = [interpretation.name for interpretation in self.interpretations]
        if len(set(names)) < len(names):
            raise ValueError(f"readings need different names, and none can be {MAIN.name!r}. Rename one.")
        if len(set(self.strategies)) < len(self.strategies):
            raise ValueError("strategies names one twice. Keep one.")
        _check_scenario(self.scenario)
        for number, interpretation in enumerate(self.readings):
            try:
                _check_scenario(self.scenario_of(interpretation))
            except InputError as error:
                raise ValueError(f"readings.{number}.scenario: {error}") from None

    @property
    def interpretations(self) -> tuple[Interpretation, ...]:
        """The main interpretation, followed by those of the file."""
        return (MAIN, *self.readings)

    def scenario_of(self, interpretation: Interpretation) -> Scenario:
        """Return the study's scenario with the interpretation's changes."""
        return load_scenario(merged(plain(self.scenario), interpretation.scenario))


def first_changed_key(scenario: Scenario, keys: Iterable[str]) -> str | None:
    """Return the first of the keys, written "section.name", that does not have its default in the scenario."""
    given = plain(scenario)
    default = plain(Scenario())
    for key in keys:
        section, name = key.split(".")
        if given[section].get(name) != default[section].get(name):
            return key
    return None


def _check_scenario(scenario: Scenario) -> None:
    """Raise InputError if the scenario lacks a number of nodes, or sets what the study would overwrite."""
    if scenario.run.nodes is None:
        raise InputError("scenario.run.nodes is missing. Give it, as the attackers are shares of that number.")
    if key := first_changed_key(scenario, _SET_BY_THE_STUDY):
        raise InputError(f"scenario.{key} is set by the study. Change {_SET_BY_THE_STUDY[key]} instead.")
