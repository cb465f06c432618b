"""The keys of this study's file."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.load import merged
from experiments.studies.settings import StudySettings, Tolerance
from experiments.studies.trustmeter.settings import Fractions
from p2p.settings import Fraction

Changes = dict[str, Any]
"""Sections of a scenario, to lay over the study's own."""
Seeds = Annotated[int, Meta(ge=1, le=100_000)]
Mcc = Annotated[float, Meta(ge=-1, le=1)]
Names = Annotated[tuple[str, ...], Meta(max_length=100)]
TracePath = Annotated[str | None, Meta(extra={"path": True})]


class RateTarget(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    rates: Fractions
    mcc: Mcc


class CaseTarget(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    cases: Names
    mcc: Mcc


class Targets(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    least_seeds: Seeds
    trustmeter_seeds: Seeds
    by_rate: tuple[RateTarget, ...]
    by_case: tuple[CaseTarget, ...]
    peaceful_cases: Names
    untrusted_under: Fraction


class Traces(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    ht09: TracePath = None
    sfhh: TracePath = None
    rate: Fraction
    mcc: Mcc


class Grid(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    seeds: Seeds
    least_seeds: Seeds
    shares: Fractions
    rates: Fractions
    worse_by: Tolerance


class Matrix(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    seeds: Seeds
    cases: Names
    defences: Changes
    lost_below: Mcc


class Privacy(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    seeds: Seeds
    least_seeds: Seeds
    min_exchanges: Annotated[tuple[Annotated[int, Meta(ge=1, le=10_000)], ...], Meta(max_length=20)]
    min_jumbling: Annotated[tuple[Annotated[float, Meta(gt=0, le=1)], ...], Meta(max_length=20)]
    scenario: Changes


class Settings(StudySettings, frozen=True, kw_only=True):
    strategies: Annotated[tuple[str, ...], Meta(min_length=1, max_length=6)]
    attacker_share: Fraction
    scenario: Scenario
    targets: Targets
    traces: Traces
    grid: Grid
    matrix: Matrix
    privacy: Privacy
    cases: dict[str, Changes]

    def __post_init__(self) -> None:
        if len(set(self.strategies)) < len(self.strategies):
            raise ValueError("strategies names one twice. Keep one.")
        if self.scenario.run.nodes is None:
            raise ValueError("scenario.run.nodes is missing. Give it, as the attackers are shares of that number.")
        targeted = [name for target in self.targets.by_case for name in target.cases]
        for name in (*targeted, *self.targets.peaceful_cases, *self.matrix.cases):
            if name not in self.cases:
                raise ValueError(f"there is no case {name!r}. Add it under [cases], or correct the name.")
        self._check_own_keys()
        layers = {f"cases.{name}": changes for name, changes in self.cases.items()}
        layers |= {"matrix.defences": self.matrix.defences, "privacy.scenario": self.privacy.scenario}
        for key, changes in layers.items():
            try:
                self.scenario_with(changes)
            except InputError as error:
                raise ValueError(f"{key}: {error}") from None

    def scenario_with(self, *layers: Changes) -> Scenario:
        """With no attackers but those that the layers name."""
        tables = merged(plain(self.scenario), {"attackers": {"droppers": 0, "spammers": 0}})
        for changes in layers:
            tables = merged(tables, changes)
        return load_scenario(tables)

    def _check_own_keys(self) -> None:
        own, blank = plain(self.scenario), plain(Scenario())
        for section, key, instead in (
            ("run", "seed", "Change first_seed"),
            ("trust", "scheme", "It runs both; change privacy.scenario"),
            ("trace", "path", "Change traces.ht09 or traces.sfhh"),
            ("attackers", "droppers", "Change attacker_share or a case"),
            ("attackers", "spammers", "Change attacker_share or a case"),
        ):
            if own[section].get(key) != blank[section].get(key):
                raise ValueError(f"scenario.{section}.{key} is set by the study. {instead} instead.")
