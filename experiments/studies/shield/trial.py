"""Score one swarm's readings with SHIELD+, once with its reputation filter and once without.

The swarm runs first and only supplies the readings. They are then scored in the batches in which the server got them,
but each under its true author, since the paper has no path hiding.
"""

from dataclasses import replace
from math import nan
from time import process_time

import numpy as np

from experiments.engine.campaign import setup_for
from experiments.engine.record import RunRecord
from experiments.metrics.confusion import Confusion
from experiments.studies.comparison.attacks import Attack, AttackSettings, attacked_swarm
from experiments.studies.findings import Row
from server.scorers.shield.learning import cluster, ensemble
from server.scorers.shield.scorer import Shield
from server.scorers.shield.settings import ShieldSettings


def trial(settings: AttackSettings, attack: Attack, seed: int) -> list[Row]:
    """Run one attack with one seed, and return its two rows of runs.csv: filter on, and filter off."""
    record, _ = attacked_swarm(settings, ("raw",), attack, seed)
    _load_libraries()
    point = {"attack": attack.behaviour, "share": attack.share, "seed": seed}
    # Whichever goes second finds the caches warm, so they take turns.
    states = ("on", "off") if seed % 2 else ("off", "on")
    return [point | {"filter": state} | _scored(record, state == "on") for state in states]


def _load_libraries() -> None:
    """Train a tiny model, so that importing scikit-learn does not count as the first scorer's time."""
    values = np.arange(3)
    ensemble(values, cluster(values, np.ones(3), 1.0, 0.5), 1, 0)


def _scored(record: RunRecord, use_filter: bool) -> dict[str, float]:
    """Feed the delivered readings to a fresh SHIELD+, and measure its verdicts and its work."""
    truth = record.truth
    authors = truth.samples.authors()
    # For each batch, its readings' rows in the ground truth.
    rows = [record.uploads.delivered.rows[scored.serials] for scored in record.rounds]
    batches = [replace(r.readings, participant=authors[own]) for r, own in zip(record.rounds, rows, strict=True)]
    shield = Shield(
        setup_for(record.scenario, "shield", record.grid, None), ShieldSettings(reputation_filter=use_filter)
    )
    start = process_time()
    weights = [shield.score(batch, scored.time).weight for batch, scored in zip(batches, record.rounds, strict=True)]
    cpu_s = process_time() - start

    # By reading, in the order of scoring.
    order = np.concatenate(rows)
    accepted = np.concatenate(weights) > 0
    falsified = truth.falsified()[order]
    error = (truth.recorded() - truth.samples.true_value)[order]
    # By node.
    falsifier = np.bincount(authors, truth.falsified(), len(record.movement.ids)) > 0
    # The paper's own means of recognition is the filter's threshold.
    accused = np.array(shield.reputations(range(len(record.movement.ids)))) < shield.suspect_below
    counters = shield.counters
    return {
        "reports": len(order),
        "faulty_reports": float(falsified.mean()),
        "accuracy": float(np.mean(accepted != falsified)),
        "accepted_rmse": float(np.sqrt(np.mean(error[accepted] ** 2))) if accepted.any() else nan,
        "unverified_rmse": float(np.sqrt(np.mean(error**2))),
        "mcc": Confusion.of_accused(accused, falsifier).mcc if falsifier.any() else nan,
        "passed_filter": 1 - counters.filtered / len(order),
        "classified": counters.classified / len(order),
        "retrainings": counters.retrainings,
        "fresh_starts": counters.fresh_starts,
        "cpu_s": cpu_s,
    }
