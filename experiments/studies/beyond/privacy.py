"""What each countermeasure buys in privacy, and what it costs."""

from collections.abc import Iterator
from typing import NamedTuple

from experiments.studies import claims
from experiments.studies.beyond.runs import Measure, Request, Results, final_mcc, honest_untrusted
from experiments.studies.beyond.settings import Settings
from experiments.studies.beyond.verdicts import obstacle, ours
from experiments.studies.claims import Claim
from experiments.studies.findings import Findings, table_from_rows

NONE = "none"


def _guessed(name: str) -> Measure:
    return lambda summary: summary["privacy"]["curious_server"][name]


_GUESSES = ("named_by_chance", "named_by_uploader", "named_by_reports", "named_by_both")
_MEASURES: dict[str, Measure] = {
    "jumbling": lambda summary: summary["privacy"]["jumbling"],
    "path_distance_m": lambda summary: summary["privacy"]["path_distance_m"],
    **{name: _guessed(name) for name in (*_GUESSES, "outliers_precision", "outliers_recall")},
    "latency_s": lambda summary: summary["latency_s"]["mean"],
    "bytes_per_node": lambda summary: sum(summary["traffic_bytes"].values()) / summary["nodes"],
    "mcc": final_mcc,
    "honest_ever_untrusted": honest_untrusted,
}


class Point(NamedTuple):
    strategy: str
    countermeasure: str = NONE
    minimum: float = 0


def points(settings: Settings) -> Iterator[Point]:
    own = settings.privacy
    for strategy in settings.strategies:
        yield Point(strategy)
        yield from (Point(strategy, "min_exchanges", count) for count in sorted(set(own.min_exchanges)))
        yield from (Point(strategy, "min_jumbling", share) for share in sorted(set(own.min_jumbling)))


def request_at(point: Point, settings: Settings) -> Request:
    upload = {} if point.countermeasure == NONE else {point.countermeasure: point.minimum}
    changes = {"exchange": {"strategy": point.strategy}, "upload": upload, "privacy": {"curious_server": True}}
    scenario = settings.scenario_with(settings.privacy.scenario, changes)
    return Request(f"privacy, {point.strategy}, {point.countermeasure}", scenario, settings.privacy.seeds)


def requests(settings: Settings) -> Iterator[Request]:
    return (request_at(point, settings) for point in points(settings))


def findings(settings: Settings, results: Results) -> Findings:
    rows = []
    for point in points(settings):
        request = request_at(point, settings)
        means = {name: results.samples(request, measure).mean() for name, measure in _MEASURES.items()}
        seeds = len(results.summaries[request.key])
        rows.append(point._asdict() | {"minimum": float(point.minimum), "seeds": seeds} | means)
    judged = [_reports_help(strategy, settings, results) for strategy in settings.strategies]
    return Findings(judged, {"privacy": table_from_rows(rows)})


def _reports_help(strategy: str, settings: Settings, results: Results) -> Claim:
    request = request_at(Point(strategy), settings)
    ranked = {way: results.samples(request, _guessed(f"named_by_{way}")) for way in ("reports", "uploader", "chance")}
    unless = obstacle(request.scenario, len(ranked["chance"]), settings.privacy.least_seeds)
    name = f"The reports help a curious server, {strategy}: share of authors named"
    return ours(claims.ordering(name, ranked, unless=unless), "claim")
