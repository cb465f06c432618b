"""Both schemes on the points of the paper's Figs. 2-5, paired by seed."""

from collections.abc import Iterator

from experiments.studies import claims
from experiments.studies.beyond.runs import FLOW, TRUSTMETER, Request, Results, final_mcc, with_interval
from experiments.studies.beyond.settings import Changes, Settings
from experiments.studies.beyond.verdicts import obstacle, ours
from experiments.studies.findings import Findings, table_from_rows
from experiments.studies.load import load_study
from experiments.studies.settings import Expected
from experiments.studies.trustmeter import settings as paper
from experiments.studies.trustmeter.points import Point, points_of

ATTACKERS = {"drop": "droppers", "spam": "spammers"}
_CLAIM = "The paper's grid: flow's final MCC minus TrustMeter's, at the worst point"


def attackers(attack: str, count: int, rate: float) -> Changes:
    return {"attackers": {ATTACKERS[attack]: count, f"{attack}_rate": rate}}


def request_at(point: Point, settings: Settings, seeds: int) -> Request:
    assert settings.scenario.run.nodes
    count = round(point.share * settings.scenario.run.nodes)
    changes = attackers(point.attack, count, point.rate) | {"exchange": {"strategy": point.strategy}}
    name = f"{count} {ATTACKERS[point.attack]} at rate {point.rate:g}, {point.strategy}"
    return Request(name, settings.scenario_with(changes), seeds)


def points(settings: Settings) -> list[Point]:
    sizes = {(share, 1.0) for share in settings.grid.shares}
    sizes |= {(settings.attacker_share, rate) for rate in settings.grid.rates}
    return [
        Point(attack, strategy, share, rate)
        for attack in ("drop", "spam")
        for strategy in settings.strategies
        for share, rate in sorted(sizes)
    ]


def paper_points() -> set[Point]:
    settings = load_study("trustmeter").settings
    assert isinstance(settings, paper.Settings)
    topics: tuple[paper.Topic, ...] = ("dropper-share", "drop-rate", "spammer-share", "spam-rate")
    return {point for topic in topics for point in points_of(topic, settings, paper.MAIN)}


def requests(settings: Settings) -> Iterator[Request]:
    for point in points(settings):
        yield from map(request_at(point, settings, settings.grid.seeds).under, (TRUSTMETER, FLOW))


def findings(settings: Settings, results: Results) -> Findings:
    rows, gains, bound = [], {}, Expected(-settings.grid.worse_by, 0)
    for point in points(settings):
        request = request_at(point, settings, settings.grid.seeds)
        old, new = (results.samples(request.under(scheme), final_mcc) for scheme in (TRUSTMETER, FLOW))
        seeds = min(len(old), len(new))
        old, new = old[:seeds], new[:seeds]
        gains[request.name] = new - old
        where = {"attack": point.attack, "strategy": point.strategy, "share": point.share, "rate": point.rate}
        rows.append(
            where | {"seeds": seeds, TRUSTMETER: old.mean(), FLOW: new.mean()} | with_interval("gain", new - old)
        )
    if not gains:
        return Findings([ours(claims.not_measured(_CLAIM, f"≥ {bound.paper:g}", "The study's grid is empty."))])
    worst = min(gains, key=lambda name: gains[name].mean())
    missed = [name for name, gain in gains.items() if claims.at_least(name, bound, gain).verdict == "differs"]
    note = f"The worst of {len(gains)}: {worst}." + (f" Missed at: {'; '.join(missed)}." if missed else "")
    unless = obstacle(settings.scenario, min(map(len, gains.values())), settings.grid.least_seeds)
    if lacking := paper_points() - set(points(settings)):
        unless = f"{unless} The grid lacks {len(lacking)} of the paper's points.".strip()
    claim = claims.at_least(_CLAIM, bound, gains[worst], note=note, unless=unless)
    return Findings([ours(claim)], {"grid": table_from_rows(rows)})
