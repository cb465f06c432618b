"""Builds the scenario's server from the trust scheme, the spam check and the scorers that it names."""

from collections.abc import Callable

from experiments.engine import accelerators
from experiments.engine.oracle import Oracle
from experiments.engine.truth import Truth
from experiments.scenario.class_names import scorer_label as scorer_label
from experiments.scenario.constructors import build
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import SPAM_CHECKS, resolve
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from mobility.geo import Projection
from p2p.crypto import suite_named
from p2p.handles import T
from server import scorers
from server.campaign import Campaign
from server.epochs import EpochScheduler
from server.grid import Grid, MetreGrid
from server.opener import Opener
from server.schemes import Scheme
from server.scorers.interface import Scorer
from server.setup import Authority, Setup
from server.spam import SpamCheck


def fresh_authority(crypto: str) -> Authority:
    """Return new keys for a campaign that lives in memory alone, and so stores no secret."""
    suite = suite_named(crypto)
    return Authority(suite, suite.new_keys(), crypto, _made_on_demand)


def _made_on_demand(name: str, make: Callable[[], bytes]) -> bytes:
    return make()


def grid_for(scenario: Scenario, projection: Projection | None = None) -> Grid:
    """Return the server's grid: MGRS cells where the positions came in degrees, and plain squares otherwise."""
    if projection is None:
        return MetreGrid(scenario.scoring.cell_m)
    from server.mgrs_grid import MgrsGrid

    return MgrsGrid(scenario.scoring.cell_m, projection.to_degrees, projection.to_metres)


def setup_for(scenario: Scenario, name: str, grid: Grid, authority: Authority | None) -> Setup:
    """Return the setup for one part of the server. `name` selects its random stream."""
    return Setup(grid, scenario.scoring.epoch_s, stream(scenario.run.seed, f"server {name}"), authority)


def build_campaign(
    scenario: Scenario, grid: Grid, authority: Authority, truth: Truth | None, opener: Opener[T]
) -> Campaign[T]:
    """Return the server at time 0. Only an oracle spam check is shown `truth`."""
    accelerators.install()
    scheme = _build_scheme(scenario, grid)
    setup = setup_for(scenario, "desk", grid, authority)
    epochs = EpochScheduler(build_scorers(scenario, grid, authority), setup, scenario.scoring.grace_s)
    spam_check = _build_spam_check(scenario, grid, truth)
    return Campaign(authority.suite, authority.keys, opener, scheme, spam_check, epochs, scenario.trust)


def build_scorers(scenario: Scenario, grid: Grid, authority: Authority) -> dict[str, Scorer]:
    """Return the scenario's scorers, by the label that their columns get."""
    names = scenario.scoring.chosen
    built = {scorer_label(name): build_scorer(scenario, name, grid, authority) for name in names}
    if len(built) < len(names):
        raise InputError("scoring.scorers names one scorer twice. Their columns would have the same name.")
    return built


def build_scorer(scenario: Scenario, name: str | type, grid: Grid, authority: Authority | None) -> Scorer:
    """Return a new scorer of this name or class, with the scenario's settings and options for it."""
    label = scorer_label(name)
    cls = resolve(name, scorers.BUILT_IN, Scorer, "scoring.scorers")
    supplies = _supplies(scenario, setup_for(scenario, label, grid, authority))
    options = scenario.scoring.options.get(label, {})
    scorer: Scorer = build(cls, "scoring.options", scenario, options, supplies, ["setup"], scenario.scoring)
    return scorer


def server_classes(scenario: Scenario) -> list[type]:
    """Return the classes of the server's parts that are shown readings: the spam check and the scorers."""
    chosen = scenario.scoring.chosen
    return [
        _spam_check_class(scenario),
        *(resolve(name, scorers.BUILT_IN, Scorer, "scoring.scorers") for name in chosen),
    ]


def uses_oracle(scenario: Scenario) -> bool:
    """Tell whether the scenario's spam check is shown the ground truth: it is the oracle, or a subclass of it."""
    return issubclass(_spam_check_class(scenario), Oracle)


def _build_scheme(scenario: Scenario, grid: Grid) -> Scheme:
    trust = scenario.trust
    cls = scenario.scheme_class
    supplies = {"settings": trust} | _supplies(scenario, setup_for(scenario, "trust scheme", grid, None))
    scheme: Scheme = build(cls, "trust.options", scenario, trust.options, supplies, ["settings"])
    return scheme


def _build_spam_check(scenario: Scenario, grid: Grid, truth: Truth | None) -> SpamCheck:
    settings = scenario.spam_check
    cls = _spam_check_class(scenario)
    supplies = _supplies(scenario, setup_for(scenario, "spam", grid, None))
    positional_form = ["setup"]
    if issubclass(cls, Oracle):
        if truth is None:
            raise InputError("spam_check.name: a live server cannot see the ground truth. Use watchdog or shield.")
        for_oracle = {
            "truth": truth,
            "miss_rate": settings.miss_rate,
            "false_alarm_rate": settings.false_alarm_rate,
            "rng": stream(scenario.run.seed, "oracle"),
        }
        supplies |= for_oracle
        positional_form = list(for_oracle)
    # The oracle has no options, and is the yardstick in sweeps that give some to the check that it is compared with.
    options = {} if cls is Oracle else settings.options
    check: SpamCheck = build(cls, "spam_check.options", scenario, options, supplies, positional_form, settings)
    return check


def _spam_check_class(scenario: Scenario) -> type:
    return resolve(scenario.spam_check.name, SPAM_CHECKS, SpamCheck, "spam_check.name")


def _supplies(scenario: Scenario, setup: Setup) -> dict[str, object]:
    """Return what the constructor of any part of the server may name."""
    return {"setup": setup, "rng": setup.rng, "rules": scenario.rules}
