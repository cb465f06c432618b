"""Reasons not to take a run's MCC at face value."""

from experiments.engine.record import RunRecord
from experiments.metrics.confusion import Confusion
from mobility.traces.info import sparse_warnings
from p2p.trust_table import Level


def warnings_for(record: RunRecord, final: Confusion) -> list[str]:
    """Return a sentence or two for each thing that may have spoilt the result."""
    scenario = record.scenario
    movement = record.movement
    warnings = sparse_warnings(movement, scenario.mobility.range_m)
    if final.tp + final.fn == 0 or final.tn + final.fp == 0:
        warnings.append("MCC needs both attackers and honest nodes, so it is 0 in this run. Read the confusion counts.")
    if scenario.artsense.ahead_s < scenario.upload.interval_s and _runs_artsense(record):
        warnings.append("Some ARTSense tasks get no report: raise artsense.ahead_s to upload.interval_s or more.")
    may_hold = (scenario.upload.holds_back or scenario.upload.handovers) and record.findings is None
    if may_hold and scenario.upload.max_hold_s >= scenario.exchange.timeout_s:
        warnings.append(
            "A buffer can be held back until its triplets count as lost, which makes honest nodes look like droppers. "
            "Raise exchange.timeout_s to twice upload.max_hold_s."
        )
    undecided = int((record.history.levels[-1] == Level.INDEFINITE).sum())
    if 2 * undecided > len(movement.ids):
        warnings.append(
            f"{undecided} of {len(movement.ids)} nodes are still indefinite, which the MCC counts as wrong. "
            f"An exchange settles only after {scenario.exchange.timeout_s / 3600:g} h, and a verdict needs several."
        )
    return warnings


def _runs_artsense(record: RunRecord) -> bool:
    from server.scorers.artsense.scorer import ArtSense

    return any(issubclass(scorer.kind, ArtSense) for scorer in record.scorers.values())
