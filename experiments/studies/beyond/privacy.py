"""Measure what the countermeasures of the paper's Section V-B gain in privacy, and what they cost.

A curious server guesses the author of each delivered reading. A phone can hinder it by holding its upload back until it
has made enough exchanges, or until its buffer is jumbled enough. Each strategy runs with no countermeasure, and with
each minimum alone. The costs are latency, traffic and MCC.
"""

from collections.abc import Iterator
from typing import NamedTuple

from experiments.studies import claims
from experiments.studies.beyond.runs import (
    Measure,
    Request,
    Results,
    bytes_per_node,
    final_mcc,
    honest_ever_untrusted,
    marked_as_ours,
    mean_latency_s,
    why_not_comparable,
)
from experiments.studies.beyond.settings import Settings
from experiments.studies.claims import Claim
from experiments.studies.findings import Findings, Row, table_from_rows

NO_COUNTERMEASURE = "none"


def _of_curious_server(name: str) -> Measure:
    return lambda summary: summary["privacy"]["curious_server"][name]


_CURIOUS_SERVER_COLUMNS = (
    "named_by_chance",
    "named_by_uploader",
    "named_by_reports",
    "named_by_both",
    "outliers_precision",
    "outliers_recall",
)
# The measured columns of privacy.csv.
_MEASURES: dict[str, Measure] = {
    "jumbling": lambda summary: summary["privacy"]["jumbling"],
    "path_distance_m": lambda summary: summary["privacy"]["path_distance_m"],
    **{name: _of_curious_server(name) for name in _CURIOUS_SERVER_COLUMNS},
    "latency_s": mean_latency_s,
    "bytes_per_node": bytes_per_node,
    "mcc": final_mcc,
    "honest_ever_untrusted": honest_ever_untrusted,
}


class _Point(NamedTuple):
    strategy: str
    countermeasure: str = NO_COUNTERMEASURE  # or a key of the scenario's [upload]
    minimum: float = 0  # that key's value


def requests(settings: Settings) -> Iterator[Request]:
    return (_request_at(point, settings) for point in _points(settings))


def findings(settings: Settings, results: Results) -> Findings:
    """Return a claim per strategy, and the table `privacy` with a row per strategy and countermeasure."""
    rows = []
    for point in _points(settings):
        request = _request_at(point, settings)
        row: Row = {
            "strategy": point.strategy,
            "countermeasure": point.countermeasure,
            "minimum": float(point.minimum),
            "seeds": len(results.summaries[request.key]),
        }
        rows.append(row | {name: results.samples(request, measure).mean() for name, measure in _MEASURES.items()})
    judged = [_reports_help_the_server(strategy, settings, results) for strategy in _strategies(settings)]
    return Findings(judged, {"privacy": table_from_rows(rows)})


def _strategies(settings: Settings) -> tuple[str, ...]:
    """Return the study's strategies, or else the one that this part's scheme brings with it."""
    scenario = settings.scenario_with(settings.privacy.scenario)
    has_its_own = "exchange.strategy" in getattr(scenario.scheme_class, "scenario_defaults", {})
    return (scenario.exchange.strategy,) if has_its_own else settings.strategies


def _points(settings: Settings) -> Iterator[_Point]:
    for strategy in _strategies(settings):
        yield _Point(strategy)
        for count in sorted(set(settings.privacy.min_exchanges)):
            yield _Point(strategy, "min_exchanges", count)
        for share in sorted(set(settings.privacy.min_jumbling)):
            yield _Point(strategy, "min_jumbling", share)


def _request_at(point: _Point, settings: Settings) -> Request:
    upload = {} if point.countermeasure == NO_COUNTERMEASURE else {point.countermeasure: point.minimum}
    changes = {"exchange": {"strategy": point.strategy}, "upload": upload, "privacy": {"curious_server": True}}
    scenario = settings.scenario_with(settings.privacy.scenario, changes)
    return Request(f"privacy, {point.strategy}, {point.countermeasure}", scenario, settings.privacy.seeds)


def _reports_help_the_server(strategy: str, settings: Settings, results: Results) -> Claim:
    """Judge that the exchange reports name more authors than blaming the uploader does, and that more than chance."""
    request = _request_at(_Point(strategy), settings)
    ranked = {
        guess: results.samples(request, _of_curious_server(f"named_by_{guess}"))
        for guess in ("reports", "uploader", "chance")
    }
    unless = why_not_comparable(request.scenario, len(ranked["chance"]), settings.privacy.least_seeds)
    claim = f"The reports help a curious server, {strategy}: share of authors named"
    return marked_as_ours(claims.ordering(claim, ranked, unless=unless), "claim")
