"""The points at which the paper's figures are measured, and the scenario that each point stands for."""

from typing import Literal, NamedTuple

from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.trustmeter.settings import Interpretation, Settings, Topic

REALISTIC = "realistic"
UNFAIR = "random-unfair"
FAIR = "random-fair"


class Point(NamedTuple):
    """One combination of what the paper varies. It is run once per seed, and gives one curve of a figure."""

    attack: Literal["drop", "spam", "none"]
    strategy: str
    share: float = 0.0  # of the nodes that attack
    rate: float = 1.0  # at which they drop or spam
    reading_bytes: int | None = None  # the size of a sensor reading, which only the traffic points vary


def percent(share: float) -> str:
    """Write a share as a percentage, without rounding it to a whole one."""
    return f"{100 * share:.12g}%"


def points_of(topic: Topic, settings: Settings, interpretation: Interpretation) -> list[Point]:
    """List the points that a topic's claims and figure need. An interpretation may name other shares or rates."""

    def shares(usual: tuple[float, ...]) -> list[float]:
        return sorted(set(usual if interpretation.shares is None else interpretation.shares))

    def rates(usual: tuple[float, ...]) -> list[float]:
        return sorted(set(usual if interpretation.rates is None else interpretation.rates))

    def by_share(attack: Literal["drop", "spam"], values: list[float]) -> list[Point]:
        return [Point(attack, strategy, share) for strategy in settings.strategies for share in values]

    def by_rate(attack: Literal["drop", "spam"], values: list[float]) -> list[Point]:
        share = settings.share_for_rates
        return [Point(attack, strategy, share, rate) for strategy in settings.strategies for rate in values]

    match topic:
        case "dropper-share":
            return by_share("drop", shares(settings.dropper_shares))
        case "spammer-share":
            return by_share("spam", shares(settings.spammer_shares))
        case "drop-rate":
            return by_rate("drop", rates(settings.drop_rates))
        case "half-drop-rate":
            return by_rate("drop", [rate for rate in rates(settings.drop_rates) if rate == 0.5])
        case "spam-rate":
            return by_rate("spam", rates(settings.spam_rates))
        case "traffic":
            sizes = sorted({*settings.traffic.small_bytes, *settings.traffic.large_bytes})
            return [Point("none", REALISTIC, reading_bytes=size) for size in sizes]
        case "retransmissions":
            # The paper's worst case is that all nodes drop.
            return [Point("drop", REALISTIC, share) for share in sorted({*shares(settings.dropper_shares), 1.0})]


def scenario_at(point: Point, settings: Settings, interpretation: Interpretation) -> Scenario:
    """Return the interpretation's scenario with the point's strategy and attackers."""
    base = settings.scenario_of(interpretation)
    assert base.run.nodes
    count = round(point.share * base.run.nodes)
    changes: dict[str, object] = {"strategy": point.strategy, "droppers": 0, "spammers": 0}
    if point.attack == "spam":
        changes |= {"spammers": count, "spam_rate": point.rate}
    elif point.attack == "none":
        changes |= {"sensing.reading_bytes": point.reading_bytes, "hours": settings.traffic.hours}
    elif interpretation.dropper is None:
        changes |= {"droppers": count, "drop_rate": point.rate}
    else:
        droppers = {"count": count, "behaviour": interpretation.dropper, "options": {"rate": point.rate}}
        changes["groups"] = [*plain(base.groups), droppers]
    return load_scenario(base, changes)
