"""The keys of the `beyond` study's file.

Each part has a table of its own. There, `seeds` is how many of the study's seeds it runs, and `least_seeds` how many a
verdict takes. A file without [custody] has none of that scheme's parts.
"""

from typing import Annotated, Any, Literal, get_args

from msgspec import Meta, Struct

from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.load import merged
from experiments.studies.settings import StudySettings, Tolerance
from experiments.studies.trustmeter.settings import Fractions, first_changed_key
from p2p.settings import Fraction

Changes = dict[str, Any]  # sections of a scenario, to lay over the study's own
Seeds = Annotated[int, Meta(ge=1, le=100_000)]
Mcc = Annotated[float, Meta(ge=-1, le=1)]
Names = Annotated[tuple[str, ...], Meta(max_length=100)]
TracePath = Annotated[str | None, Meta(extra={"path": True})]
Part = Literal[
    "targets",
    "grid",
    "matrix",
    "privacy",
    "custody-detection",
    "custody-traces",
    "custody-traffic",
    "custody-privacy",
    "custody-safety",
    "tradeoff",
]
Trace = Literal["ht09", "sfhh", "invs15", "hospital"]

# The scenario's keys that the study sets for each run, and what to do instead of setting them.
_SET_BY_THE_STUDY = {
    "run.seed": "Change first_seed",
    "trust.scheme": "It runs each; change privacy.scenario",
    "trace.path": "Change a path under [traces]",
    "attackers.droppers": "Change attacker_share or a case",
    "attackers.spammers": "Change attacker_share or a case",
}


class RateTarget(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The least final MCC at these rates, for droppers and for spammers under each strategy."""

    rates: Fractions
    mcc: Mcc


class CaseTarget(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The least final MCC in these cases."""

    cases: Names
    mcc: Mcc


class Targets(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What `flow` must achieve on simulated movement."""

    least_seeds: Seeds
    trustmeter_seeds: Seeds  # for the result that stands beside flow's
    by_rate: tuple[RateTarget, ...]
    by_case: tuple[CaseTarget, ...]
    peaceful_cases: Names  # those without attackers
    untrusted_under: Fraction  # less than this share of their nodes may ever be untrusted
    victim_cases: Names = ()  # attacks on a few honest nodes, in which none may ever be untrusted


class Traces(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The paths of SocioPatterns contact lists, the attackers' rate on them, and flow's least final MCC."""

    ht09: TracePath = None
    sfhh: TracePath = None
    invs15: TracePath = None
    hospital: TracePath = None
    for_flow: tuple[Trace, ...] = ("ht09", "sfhh")
    rate: Fraction
    mcc: Mcc

    @property
    def paths(self) -> dict[Trace, str | None]:
        """Each trace's path by its key, or None if none is given."""
        return {"ht09": self.ht09, "sfhh": self.sfhh, "invs15": self.invs15, "hospital": self.hospital}


class Grid(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The points at which both schemes are compared."""

    seeds: Seeds
    least_seeds: Seeds
    shares: Fractions  # of attackers, at rate 1
    rates: Fractions  # at the study's attacker_share
    worse_by: Tolerance  # how far flow's MCC may lie below TrustMeter's


class Matrix(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The cases that run under every scheme."""

    seeds: Seeds
    cases: Names
    defences: Changes  # the settings of TrustMeter with defences
    lost_below: Mcc  # flow or custody loses a case below this MCC


class Privacy(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The countermeasures to try, each alone, and the scenario to try them in."""

    seeds: Seeds
    least_seeds: Seeds
    min_exchanges: Annotated[tuple[Annotated[int, Meta(ge=1, le=10_000)], ...], Meta(max_length=20)]
    min_jumbling: Annotated[tuple[Annotated[float, Meta(gt=0, le=1)], ...], Meta(max_length=20)]
    scenario: Changes


class TrafficTarget(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The most traffic per phone in a swarm of this size, as a share of that under the paper's scheme."""

    nodes: Annotated[int, Meta(ge=1, le=100_000)]
    share: Tolerance


class CustodyPrivacy(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What the server may learn under `custody`, and what hiding the rest may cost."""

    cases: Names
    learning: bool  # whether the learned attack is among the server's
    named: Fraction
    latency_s: Tolerance
    swaps_disclosed: Fraction
    colluders: Fraction  # the share of the phones that side with the server in one more attack
    colluder_seeds: Seeds
    tradeoff_seeds: Seeds  # for the other schemes' points in the figure


class CustodySafety(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The harsh conditions under which each attack of the matrix runs once more."""

    seeds: Seeds
    least_seeds: Seeds
    hostile_share: Fraction
    trouble: Changes


class Custody(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What `custody` must achieve."""

    least_seeds: Seeds
    detection: tuple[CaseTarget, ...]
    trace_mcc: Mcc
    traffic: tuple[TrafficTarget, ...]
    privacy: CustodyPrivacy
    safety: CustodySafety


class Settings(StudySettings, frozen=True, kw_only=True):
    parts: Annotated[tuple[Part, ...], Meta(min_length=1)] = get_args(Part)
    strategies: Annotated[tuple[str, ...], Meta(min_length=1, max_length=6)]
    attacker_share: Fraction  # of the nodes, wherever the rate varies and on the traces
    scenario: Scenario
    targets: Targets
    traces: Traces
    grid: Grid
    matrix: Matrix
    privacy: Privacy
    custody: Custody | None = None
    cases: dict[str, Changes]  # named scenarios, for the targets and the matrix

    def __post_init__(self) -> None:
        if len(set(self.strategies)) < len(self.strategies):
            raise ValueError("strategies names one twice. Keep one.")
        if self.scenario.run.nodes is None:
            raise ValueError("scenario.run.nodes is missing. Give it, as the attackers are shares of that number.")
        if self.custody is None and not {"targets", "grid", "matrix", "privacy"}.intersection(self.parts):
            raise ValueError("these parts need a [custody] table. Copy it from: trustmeter reproduce beyond --show")
        for name in self._cases_in_use():
            if name not in self.cases:
                raise ValueError(f"there is no case {name!r}. Add it under [cases], or correct the name.")
        if key := first_changed_key(self.scenario, _SET_BY_THE_STUDY):
            raise ValueError(f"scenario.{key} is set by the study. {_SET_BY_THE_STUDY[key]} instead.")
        layers = {f"cases.{name}": changes for name, changes in self.cases.items()}
        layers |= {"matrix.defences": self.matrix.defences, "privacy.scenario": self.privacy.scenario}
        if self.custody:
            layers["custody.safety.trouble"] = self.custody.safety.trouble
        for key, changes in layers.items():
            try:
                self.scenario_with(changes)
            except InputError as error:
                raise ValueError(f"{key}: {error}") from None

    def _cases_in_use(self) -> list[str]:
        by_case = [*self.targets.by_case, *(self.custody.detection if self.custody else ())]
        return [
            *(name for target in by_case for name in target.cases),
            *self.targets.peaceful_cases,
            *self.targets.victim_cases,
            *self.matrix.cases,
            *(self.custody.privacy.cases if self.custody else ()),
        ]

    def scenario_with(self, *layers: Changes) -> Scenario:
        """Return the study's scenario with the layers laid over it in turn. It has no attackers but theirs.

        A scheme that a layer names brings its own defaults, which lie beneath all layers.
        """
        changes: Changes = {"attackers": {"droppers": 0, "spammers": 0}}
        for layer in layers:
            changes = merged(changes, layer)
        scenario = load_scenario(merged(plain(self.scenario), changes))
        if scenario.trust.scheme == self.scenario.trust.scheme:
            return scenario
        return load_scenario(merged(plain(under_scheme(self.scenario, scenario.trust.scheme)), changes))


def under_scheme(scenario: Scenario, scheme: str) -> Scenario:
    """Return the scenario as `--scheme` would change it: with that scheme's own defaults in place of the usual ones."""
    return load_scenario(scenario, {"trust.scheme": scheme})
