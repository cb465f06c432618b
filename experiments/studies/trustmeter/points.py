"""Which runs each topic needs, and their scenarios."""

from typing import Literal, NamedTuple

from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.studies.trustmeter.settings import Reading, Settings, Topic

REALISTIC, UNFAIR, FAIR = "realistic", "random-unfair", "random-fair"
HALF = 0.5


class Point(NamedTuple):
    attack: Literal["drop", "spam", "none"]
    strategy: str
    share: float = 0.0
    rate: float = 1.0
    reading_bytes: int | None = None


def percent(share: float) -> str:
    return f"{100 * share:.12g}%"


def points_of(topic: Topic, settings: Settings, reading: Reading) -> list[Point]:
    def shares(usual: tuple[float, ...]) -> list[float]:
        return sorted(set(usual if reading.shares is None else reading.shares))

    def rates(usual: tuple[float, ...]) -> list[float]:
        return sorted(set(usual if reading.rates is None else reading.rates))

    strategies, few = settings.strategies, settings.share_for_rates
    match topic:
        case "dropper-share":
            return [Point("drop", name, share) for name in strategies for share in shares(settings.dropper_shares)]
        case "spammer-share":
            return [Point("spam", name, share) for name in strategies for share in shares(settings.spammer_shares)]
        case "drop-rate":
            return [Point("drop", name, few, rate) for name in strategies for rate in rates(settings.drop_rates)]
        case "half-drop-rate":
            return [Point("drop", name, few, HALF) for name in strategies if HALF in rates(settings.drop_rates)]
        case "spam-rate":
            return [Point("spam", name, few, rate) for name in strategies for rate in rates(settings.spam_rates)]
        case "traffic":
            sizes = sorted({*settings.traffic.small_bytes, *settings.traffic.large_bytes})
            return [Point("none", REALISTIC, reading_bytes=size) for size in sizes]
        case "retransmissions":
            return [Point("drop", REALISTIC, share) for share in sorted({*shares(settings.dropper_shares), 1.0})]


def scenario_at(point: Point, settings: Settings, reading: Reading) -> Scenario:
    base = settings.scenario_of(reading)
    assert base.run.nodes
    count = round(point.share * base.run.nodes)
    changes: dict[str, object] = {"strategy": point.strategy, "droppers": 0, "spammers": 0}
    if point.attack == "spam":
        changes |= {"spammers": count, "spam_rate": point.rate}
    elif point.attack == "none":
        changes |= {"sensing.reading_bytes": point.reading_bytes, "hours": settings.traffic.hours}
    elif reading.dropper is None:
        changes |= {"droppers": count, "drop_rate": point.rate}
    else:
        droppers = {"count": count, "behaviour": reading.dropper, "options": {"rate": point.rate}}
        changes["groups"] = [*plain(base.groups), droppers]
    return load_scenario(base, changes)
