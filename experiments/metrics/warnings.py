"""Reasons not to take a run's MCC at face value."""

from experiments.engine.record import RunRecord
from experiments.metrics.confusion import Confusion
from mobility.traces.info import movement_warnings
from p2p.trust_table import Level


def warnings_for(record: RunRecord, final: Confusion) -> list[str]:
    """Return a sentence or two for each thing that may have spoilt the result."""
    scenario = record.scenario
    movement = record.movement
    warnings = movement_warnings(movement, scenario.mobility.range_m) + record.truth.field_report.warnings
    if final.tp + final.fn == 0 or final.tn + final.fp == 0:
        warnings.append("MCC needs both attackers and honest nodes, so it is 0 in this run. Read the confusion counts.")
    if scenario.artsense.ahead_s < scenario.upload.interval_s and _runs_artsense(record):
        warnings.append("Some ARTSense tasks get no report: raise artsense.ahead_s to upload.interval_s or more.")
    warnings += _timing_warnings(record)
    undecided = int((record.history.levels[-1] == Level.INDEFINITE).sum())
    if 2 * undecided > len(movement.ids):
        warnings.append(
            f"{undecided} of {len(movement.ids)} nodes are still indefinite, which the MCC counts as wrong. "
            f"An exchange settles only after {scenario.exchange.timeout_s / 3600:g} h, and a verdict needs several."
        )
    return warnings


def _timing_warnings(record: RunRecord) -> list[str]:
    """Say if a triplet that honest nodes hold back can run into the timeout."""
    upload = record.scenario.upload
    timeout_s = record.scenario.exchange.timeout_s
    has_receipts = record.findings is not None
    # A triplet whose time is up still waits for its holder's next visit.
    longest_s = upload.max_hold_s + upload.interval_s
    if (upload.handovers or (upload.holds_back and has_receipts)) and timeout_s < longest_s:
        harm = "causes needless retransmissions" if has_receipts else "makes honest nodes look like droppers"
        return [
            f"A triplet can be held until it counts as lost, which {harm}. "
            f"Raise exchange.timeout_s to upload.max_hold_s plus upload.interval_s, which is {longest_s:g}, or more."
        ]
    if upload.holds_back and not has_receipts and upload.max_hold_s >= timeout_s:
        return [
            "A buffer can be held back until its triplets count as lost, which makes honest nodes look like droppers. "
            "Raise exchange.timeout_s to twice upload.max_hold_s."
        ]
    return []


def _runs_artsense(record: RunRecord) -> bool:
    from server.scorers.artsense.scorer import ArtSense

    return any(issubclass(scorer.kind, ArtSense) for scorer in record.scorers.values())
