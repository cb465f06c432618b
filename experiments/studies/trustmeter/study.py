"""Run the points, judge each topic under each reading, and tabulate the means."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from experiments.results.tables import Table
from experiments.studies.claims import Claim, interval
from experiments.studies.context import Context
from experiments.studies.findings import Findings, table_from_rows
from experiments.studies.trustmeter import detection_claims, traffic_claims
from experiments.studies.trustmeter.judge import Judge
from experiments.studies.trustmeter.outcomes import Outcomes, Samples, run_readings
from experiments.studies.trustmeter.points import points_of
from experiments.studies.trustmeter.settings import MAIN, PAPER_HOURS, PAPER_NODES, Reading, Topic
from experiments.studies.trustmeter.settings import Settings as Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLAIMS: dict[Topic, Callable[[Judge], Iterator[Claim]]] = {
    "dropper-share": detection_claims.dropper_share,
    "drop-rate": detection_claims.drop_rate,
    "half-drop-rate": detection_claims.half_drop_rate,
    "spammer-share": detection_claims.spammer_share,
    "spam-rate": detection_claims.spam_rate,
    "traffic": traffic_claims.traffic,
    "retransmissions": traffic_claims.retransmissions,
}


def measure(settings: Settings, context: Context) -> Findings:
    outcomes, reuse = run_readings(settings, context)
    readings = (MAIN, *settings.readings)
    judged = [claim for reading in readings for claim in judge_reading(settings, reading, outcomes[reading.name])]
    return Findings(judged, _tables(readings, outcomes), [*_notes(settings), reuse])


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.trustmeter.figures import figures

    return figures(settings, tables)


def judge_reading(settings: Settings, reading: Reading, outcomes: Outcomes) -> Iterator[Claim]:
    run = settings.scenario_of(reading).run
    other_size = (run.nodes, run.hours) != (PAPER_NODES, PAPER_HOURS)
    for topic in dict.fromkeys(reading.topics):
        judge = Judge(settings, {point: outcomes[point] for point in points_of(topic, settings, reading)})
        for claim in _CLAIMS[topic](judge):
            if reading is not MAIN:
                claim = replace(claim, claim=f"{claim.claim} (reading: {reading.name})")
            if other_size:
                note = f"The paper has {PAPER_NODES} nodes for {PAPER_HOURS} h. {claim.note}".strip()
                claim = replace(claim, verdict="not comparable", note=note)
            yield claim


def _notes(settings: Settings) -> Iterator[str]:
    if settings.scenario.spam_check.name == "oracle":
        yield "The spam check is the oracle, which is told the false readings, as the paper assumes."
    if settings.scenario.run.crypto == "modelled":
        yield "Ciphers are modelled by envelopes of the same size."
    if settings.seeds < settings.least_seeds:
        yield "With so few seeds, a close ordering may turn out otherwise at the paper's 50."
    if settings.traffic.hours != PAPER_HOURS:
        yield f"The traffic by reading size is that of {settings.traffic.hours:g} h."


def _tables(readings: tuple[Reading, ...], outcomes: dict[str, Outcomes]) -> dict[str, Table]:
    curves, finals, traffic = [], [], []
    for reading in readings:
        for point, outcome in outcomes[reading.name].items():
            where = {"reading": reading.name, **point._asdict()}
            for kind in outcome.traffic_bytes:
                traffic.append(where | {"class": kind} | _mean("fraction", outcome.traffic_share(kind)))
            if point.attack != "none":
                del where["reading_bytes"]
                errors = {"fp": outcome.false_positives.mean(), "fn": outcome.false_negatives.mean()}
                finals.append(where | _mean("mcc", outcome.final) | errors)
            # Only the final levels are stored, so another way to count has no curve.
            if point.attack != "none" and reading.indefinite == "wrong":
                for time_s, column in zip(outcome.times_s, outcome.mcc.T, strict=True):
                    curves.append(where | {"time_s": time_s} | _mean("mcc", column))
    return {"curves": table_from_rows(curves), "final": table_from_rows(finals), "traffic": table_from_rows(traffic)}


def _mean(name: str, samples: Samples) -> dict[str, Any]:
    return dict(zip((name, "low", "high"), interval(samples), strict=True))
