"""Check that `flow` is nowhere worse than TrustMeter on the grid of the paper's Figs. 2-5.

Both schemes run at each point with the same seeds. The gain is flow's final MCC less TrustMeter's, seed by seed, and
the point with the least mean gain decides the claim.
"""

from collections.abc import Iterator

from experiments.studies import claims
from experiments.studies.beyond.runs import (
    FLOW,
    TRUSTMETER,
    Request,
    Results,
    final_mcc,
    marked_as_ours,
    why_not_comparable,
)
from experiments.studies.beyond.settings import Changes, Settings
from experiments.studies.claims import Claim, Samples
from experiments.studies.findings import Findings, Row, interval_columns, table_from_rows
from experiments.studies.load import load_study
from experiments.studies.settings import Expected
from experiments.studies.trustmeter import settings as paper
from experiments.studies.trustmeter.points import Point, points_of

ATTACKERS = {"drop": "droppers", "spam": "spammers"}
_CLAIM = "The paper's grid: flow's final MCC minus TrustMeter's, at the worst point"


def attack_changes(attack: str, count: int, rate: float) -> Changes:
    """Return the scenario settings for so many droppers or spammers at this rate."""
    return {"attackers": {ATTACKERS[attack]: count, f"{attack}_rate": rate}}


def request_at(point: Point, settings: Settings, seeds: int) -> Request:
    """Request the study's scenario with the point's strategy and attackers."""
    assert settings.scenario.run.nodes
    count = round(point.share * settings.scenario.run.nodes)
    changes = attack_changes(point.attack, count, point.rate) | {"exchange": {"strategy": point.strategy}}
    name = f"{count} {ATTACKERS[point.attack]} at rate {point.rate:g}, {point.strategy}"
    return Request(name, settings.scenario_with(changes), seeds)


def requests(settings: Settings) -> Iterator[Request]:
    for point in _points(settings):
        request = request_at(point, settings, settings.grid.seeds)
        yield request.with_scheme(TRUSTMETER)
        yield request.with_scheme(FLOW)


def findings(settings: Settings, results: Results) -> Findings:
    """Return the one claim, and the table `grid` with a row per point."""
    rows = []
    gains = {}
    for point in _points(settings):
        request = request_at(point, settings, settings.grid.seeds)
        trustmeter = results.samples(request.with_scheme(TRUSTMETER), final_mcc)
        flow = results.samples(request.with_scheme(FLOW), final_mcc)
        # Another part may have asked for more seeds of one scheme.
        seeds = min(len(trustmeter), len(flow))
        gains[request.name] = flow[:seeds] - trustmeter[:seeds]
        row: Row = {
            "attack": point.attack,
            "strategy": point.strategy,
            "share": point.share,
            "rate": point.rate,
            "seeds": seeds,
            TRUSTMETER: trustmeter[:seeds].mean(),
            FLOW: flow[:seeds].mean(),
        }
        rows.append(row | interval_columns("gain", gains[request.name]))
    return Findings([marked_as_ours(_judge(settings, gains))], {"grid": table_from_rows(rows)} if rows else {})


def _judge(settings: Settings, gains: dict[str, Samples]) -> Claim:
    """Judge the worst of the gains, which are given by the point's name."""
    bound = Expected(-settings.grid.worse_by, 0)
    if not gains:
        return claims.not_measured(_CLAIM, f"≥ {bound.paper:g}", "The study's grid is empty.")
    worst = min(gains, key=lambda name: gains[name].mean())
    note = f"The worst of {len(gains)}: {worst}."
    if missed := [name for name, gain in gains.items() if claims.at_least(name, bound, gain).verdict == "differs"]:
        note += f" Missed at: {'; '.join(missed)}."
    fewest_seeds = min(map(len, gains.values()))
    unless = why_not_comparable(settings.scenario, fewest_seeds, settings.grid.least_seeds)
    if lacking := _paper_points() - set(_points(settings)):
        unless = f"{unless} The grid lacks {len(lacking)} of the paper's points.".strip()
    return claims.at_least(_CLAIM, bound, gains[worst], note=note, unless=unless)


def _points(settings: Settings) -> list[Point]:
    """List the grid: each share at rate 1 and each rate at the usual share, for both attacks and every strategy."""
    shares_and_rates = {(share, 1.0) for share in settings.grid.shares}
    shares_and_rates |= {(settings.attacker_share, rate) for rate in settings.grid.rates}
    return [
        Point(attack, strategy, share, rate)
        for attack in ("drop", "spam")
        for strategy in settings.strategies
        for share, rate in sorted(shares_and_rates)
    ]


def _paper_points() -> set[Point]:
    """Return the points of Figs. 2-5 in the shipped `trustmeter` study, which the grid must cover."""
    settings = load_study("trustmeter").settings
    assert isinstance(settings, paper.Settings)
    topics: tuple[paper.Topic, ...] = ("dropper-share", "drop-rate", "spammer-share", "spam-rate")
    return {point for topic in topics for point in points_of(topic, settings, paper.MAIN)}
