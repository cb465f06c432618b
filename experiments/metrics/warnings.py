"""Reasons not to take a run's MCC at face value."""

from experiments.engine.swarm import Swarm
from experiments.metrics.confusion import Confusion
from mobility.traces.info import sparse_warnings
from p2p.trust_table import Level


def warnings_for(swarm: Swarm, final: Confusion) -> list[str]:
    scenario, movement = swarm.scenario, swarm.movement
    warnings = sparse_warnings(movement, scenario.mobility.range_m)
    if final.tp + final.fn == 0 or final.tn + final.fp == 0:
        warnings.append("MCC needs both attackers and honest nodes, so it is 0 in this run. Read the confusion counts.")
    if "artsense" in scenario.scoring.chosen and scenario.artsense.ahead_s < scenario.upload.interval_s:
        warnings.append("Some ARTSense tasks get no report: raise artsense.ahead_s to upload.interval_s or more.")
    if scenario.upload.holds_back and scenario.upload.max_hold_s >= scenario.exchange.timeout_s:
        warnings.append(
            "A buffer can be held back until its triplets count as lost, which makes honest nodes look like droppers. "
            "Raise exchange.timeout_s to twice upload.max_hold_s."
        )
    undecided = int((swarm.history.levels[-1] == Level.INDEFINITE).sum())
    if 2 * undecided > len(movement.ids):
        warnings.append(
            f"{undecided} of {len(movement.ids)} nodes are still indefinite, which the MCC counts as wrong. "
            f"An exchange settles only after {scenario.exchange.timeout_s / 3600:g} h, and a verdict needs several."
        )
    return warnings
