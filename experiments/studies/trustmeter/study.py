"""Reproduce Section IV of the TrustMeter paper (Christin, Rodriguez Pons-Sorolla, Hollick and Kanhere).

Figs. 2-5 show the MCC over time as the share and the rate of droppers and spammers vary, under each exchange strategy.
The text adds how the traffic divides into classes. Each of these experiments is a topic. `points.py` lists a topic's
points, `outcomes.py` runs each point as a whole scenario per seed, and `paper_claims.py` judges what the paper says.

The main interpretation of the paper covers all topics. Each other one changes one thing that the paper leaves open,
and judges the topics that it bears on again. Finished runs are stored, so more seeds cost only the new runs.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from experiments.results.tables import Table
from experiments.studies.claims import Claim
from experiments.studies.context import Context
from experiments.studies.findings import Findings, Row, interval_columns, table_from_rows
from experiments.studies.trustmeter.outcomes import Outcome, Outcomes, Results, run_interpretations
from experiments.studies.trustmeter.paper_claims import CLAIMS_BY_TOPIC
from experiments.studies.trustmeter.points import Point, points_of
from experiments.studies.trustmeter.settings import MAIN, PAPER_HOURS, PAPER_NODES, Interpretation, Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


def measure(settings: Settings, context: Context) -> Findings:
    results = run_interpretations(settings, context)
    judged: list[Claim] = []
    for interpretation in settings.interpretations:
        judged += judge_interpretation(settings, interpretation, results.outcomes[interpretation.name])
    return Findings(judged, _tables(settings, results), list(_notes(settings, results)))


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.trustmeter.figures import figures

    return figures(settings, tables)


def judge_interpretation(
    settings: Settings, interpretation: Interpretation, outcomes: Mapping[Point, Outcome]
) -> Iterator[Claim]:
    """Judge the claims of the interpretation's topics. At another size than the paper's, none is comparable."""
    run = settings.scenario_of(interpretation).run
    has_paper_size = (run.nodes, run.hours) == (PAPER_NODES, PAPER_HOURS)
    for topic in dict.fromkeys(interpretation.topics):
        of_topic = Outcomes({point: outcomes[point] for point in points_of(topic, settings, interpretation)})
        for claim in CLAIMS_BY_TOPIC[topic](settings, of_topic):
            if interpretation is not MAIN:
                claim = replace(claim, claim=f"{claim.claim} (reading: {interpretation.name})")
            if not has_paper_size:
                note = f"The paper has {PAPER_NODES} nodes for {PAPER_HOURS} h. {claim.note}".strip()
                claim = replace(claim, verdict="not comparable", note=note)
            yield claim


def _notes(settings: Settings, results: Results) -> Iterator[str]:
    if settings.scenario.spam_check.name == "oracle":
        yield "The spam check is the oracle, which is told the false readings, as the paper assumes."
    if settings.scenario.run.crypto == "modelled":
        yield "Ciphers are modelled by envelopes of the same size."
    if settings.seeds < settings.least_seeds:
        yield "With so few seeds, a close ordering may turn out otherwise at the paper's 50."
    if settings.traffic.hours != PAPER_HOURS:
        yield f"The traffic by reading size is that of {settings.traffic.hours:g} h."
    yield f"{results.computed:,} runs were computed and {results.reused:,} reused."


def _tables(settings: Settings, results: Results) -> dict[str, Table]:
    """Tabulate each point's means over the seeds: the MCC over time, the final verdicts, and the traffic by class."""
    curves = []
    finals = []
    traffic = []
    for interpretation in settings.interpretations:
        for point, outcome in results.outcomes[interpretation.name].items():
            label: Row = {
                "reading": interpretation.name,
                "attack": point.attack,
                "strategy": point.strategy,
                "share": point.share,
                "rate": point.rate,
            }
            for traffic_class in outcome.traffic_bytes:
                share = interval_columns("fraction", outcome.traffic_share(traffic_class))
                traffic.append(label | {"reading_bytes": point.reading_bytes, "class": traffic_class} | share)
            if point.attack == "none":
                continue
            errors = {"fp": outcome.false_positives.mean(), "fn": outcome.false_negatives.mean()}
            finals.append(label | interval_columns("mcc", outcome.final_mcc) | errors)
            # A run stores only its final trust levels, so another way to count indefinite nodes has no curve.
            if interpretation.indefinite == "wrong":
                for time_s, mcc in zip(outcome.times_s, outcome.mcc.T, strict=True):
                    curves.append(label | {"time_s": time_s} | interval_columns("mcc", mcc))
    return {"curves": table_from_rows(curves), "final": table_from_rows(finals), "traffic": table_from_rows(traffic)}
