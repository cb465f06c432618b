"""The scenario's server, assembled from its named parts."""

from collections.abc import Callable
from typing import Any

from experiments.engine.enrolment import rules_of
from experiments.engine.oracle import Oracle
from experiments.engine.truth import Truth
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import build, resolve
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from p2p.crypto import suite_named
from server import schemes, scorers, spam
from server.campaign import Campaign
from server.grid import Grid, MetreGrid
from server.opener import Opener
from server.scorers.epochs import EpochScheduler
from server.scorers.interface import Scorer
from server.setup import Authority, Setup

# The scenario section that holds each of our scorers' and spam checks' settings.
_SECTIONS = {
    "artsense": "artsense",
    "gompertz": "gompertz",
    "beta": "gompertz",
    "robust": "gompertz",
    "dtsrs": "dtsrs",
    "shield": "shield",
    "watchdog": "watchdog",
}


def fresh_authority(crypto: str) -> Authority:
    suite = suite_named(crypto)
    return Authority(suite, suite.new_keys(), crypto, _made_on_demand)


def _made_on_demand(name: str, make: Callable[[], bytes]) -> bytes:
    return make()


def grid_for(scenario: Scenario, projection: Any = None) -> Grid:
    """MGRS cells where the positions came in degrees, and plain squares otherwise."""
    if projection is None:
        return MetreGrid(scenario.scoring.cell_m)
    from server.mgrs_grid import MgrsGrid

    return MgrsGrid(scenario.scoring.cell_m, projection.to_degrees, projection.to_metres)


def setup_for(scenario: Scenario, name: str, grid: Grid, authority: Authority | None) -> Setup:
    return Setup(grid, scenario.scoring.epoch_s, stream(scenario.run.seed, f"server {name}"), authority)


def scorer_label(name: str) -> str:
    """What the scorer's columns are called: our name for it, or a plug-in's class name."""
    return name.rpartition(":")[2].lower()


def build_scorer(scenario: Scenario, name: str, grid: Grid, authority: Authority | None) -> Scorer:
    label = scorer_label(name)
    kind = resolve(name, scorers.BUILT_IN, Scorer, "scoring.scorers")
    options = _own_settings(scenario, name) | scenario.scoring.options.get(label, {})
    scorer: Scorer = build(kind, "scoring.options", setup_for(scenario, label, grid, authority), **options)
    return scorer


def build_scorers(scenario: Scenario, grid: Grid, authority: Authority) -> dict[str, Scorer]:
    names = scenario.scoring.chosen
    built = {scorer_label(name): build_scorer(scenario, name, grid, authority) for name in names}
    if len(built) < len(names):
        raise InputError("scoring.scorers names one scorer twice. Their columns would have the same name.")
    return built


def build_campaign(
    scenario: Scenario, grid: Grid, authority: Authority, truth: Truth | None, opener: Opener | None = None
) -> Campaign:
    """Only the oracle spam check is shown `truth`."""
    trust = scenario.trust
    kind = resolve(trust.scheme, schemes.BUILT_IN, schemes.Scheme, "trust.scheme")
    settings = (scenario.flow, rules_of(scenario)) if trust.scheme == "flow" else (trust,)
    scheme = build(kind, "trust.options", *settings, **trust.options)
    setup = setup_for(scenario, "desk", grid, authority)
    desk = EpochScheduler(build_scorers(scenario, grid, authority), setup, scenario.scoring.grace_s)
    return Campaign(authority.suite, authority.keys, scheme, _spam_check(scenario, grid, truth), desk, trust, opener)


def _spam_check(scenario: Scenario, grid: Grid, truth: Truth | None) -> spam.SpamCheck:
    settings = scenario.spam_check
    known = {**spam.BUILT_IN, "oracle": "experiments.engine.oracle:Oracle"}
    kind = resolve(settings.name, known, spam.SpamCheck, "spam_check.name")
    if kind is Oracle:
        if truth is None:
            raise InputError("spam_check.name: a live server cannot see the ground truth. Use watchdog or shield.")
        return Oracle(truth, settings.miss_rate, settings.false_alarm_rate, stream(scenario.run.seed, "oracle"))
    options = _own_settings(scenario, settings.name) | settings.options
    check: spam.SpamCheck = build(kind, "spam_check.options", setup_for(scenario, "spam", grid, None), **options)
    return check


def _own_settings(scenario: Scenario, name: str) -> dict[str, Any]:
    return {"settings": getattr(scenario, _SECTIONS[name])} if name in _SECTIONS else {}
