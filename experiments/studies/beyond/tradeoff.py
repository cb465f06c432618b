"""Set detection against privacy for the three schemes. This part gives a table for a figure, and judges no claim.

Each scheme runs as its flag alone selects it, and both numbers of a point come from the same runs.
"""

from collections.abc import Iterator

from experiments.studies.beyond.custody import attacked_by_server
from experiments.studies.beyond.runs import (
    CUSTODY,
    FLOW,
    TRUSTMETER,
    Request,
    Results,
    bytes_per_node,
    final_mcc,
    mean_latency_s,
    named_by_best,
)
from experiments.studies.beyond.settings import Settings
from experiments.studies.findings import Findings, Row, table_from_rows

# The measured columns of tradeoff.csv.
_MEASURES = {
    "mcc": final_mcc,
    "named_by_best": named_by_best,
    "latency_s": mean_latency_s,
    "bytes_per_node": bytes_per_node,
}


def requests(settings: Settings) -> Iterator[Request]:
    if custody := settings.custody:
        for case in dict.fromkeys(custody.privacy.cases):
            for scheme in (TRUSTMETER, FLOW, CUSTODY):
                request = attacked_by_server(case, scheme, settings, custody.privacy)
                yield request._replace(seeds=custody.privacy.tradeoff_seeds)


def findings(settings: Settings, results: Results) -> Findings:
    """Return the table `tradeoff`, with a row per case and scheme."""
    rows = []
    for request in requests(settings):
        row: Row = {
            "case": request.name,
            "scheme": request.scenario.trust.scheme,
            "seeds": len(results.summaries[request.key]),
        }
        rows.append(row | {name: results.samples(request, measure).mean() for name, measure in _MEASURES.items()})
    return Findings([], {"tradeoff": table_from_rows(rows)} if rows else {})
