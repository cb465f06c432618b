"""The tables and the summary of a finished swarm."""

from collections import Counter
from importlib.metadata import version
from typing import Any

import msgspec
import numpy as np

from experiments.engine.swarm import Swarm
from experiments.metrics.confusion import Confusion
from experiments.metrics.privacy.measure import Privacy
from experiments.metrics.readings import DeliveryStats
from experiments.metrics.scoring import Scoring, spam_check_quality
from experiments.metrics.warnings import warnings_for
from experiments.results.folder import FORMAT_VERSION
from experiments.results.run import RunResult
from experiments.results.tables import Table
from experiments.scenario.dump import to_toml
from experiments.scenario.schema import Scenario
from p2p.trust_table import Level

_LABELS = np.array([level.label for level in Level], dtype=object)


def result_of(swarm: Swarm) -> RunResult:
    unconfirmed = [text for phone in swarm.phones for node in phone.names for text in node.state.unconfirmed.values()]
    fates = DeliveryStats(swarm.truth, unconfirmed)
    privacy = Privacy(swarm)
    hostile = np.array([part.behaviour.role != "honest" for part in swarm.parts])
    confusions = [Confusion.of(levels, hostile) for levels in swarm.history.levels]
    tables = {
        "mcc": mcc_table(swarm.history.times, confusions),
        "nodes": _nodes(swarm, fates, privacy),
        "history": _history(swarm),
        "pairs": _pairs(swarm),
        "latency": fates.latency_table(),
        "privacy": privacy.table(),
    }
    summary = _summary(swarm, fates, privacy, confusions[-1])
    if swarm.campaign.scorers:
        scoring = Scoring(swarm)
        tables |= scoring.tables()
        summary["scoring"] = scoring.summary()
    return RunResult(summary, tables, to_toml(swarm.scenario))


def mcc_table(times: list[float], confusions: list[Confusion]) -> Table:
    counts: Table = {name: [getattr(row, name) for row in confusions] for name in Confusion._fields}
    return {"time_s": list(times), **counts, "mcc": [row.mcc for row in confusions]}


def _nodes(swarm: Swarm, fates: DeliveryStats, privacy: Privacy) -> Table:
    contacts, history, mismatches = swarm.movement.contacts, swarm.history, swarm.campaign.ledger.mismatches
    exchanges = [0] * len(swarm.phones)
    for phone in swarm.phones:
        for partner, swaps in phone.counts.swaps_with.items():
            exchanges[phone.index] += swaps
            exchanges[partner] += swaps
    details = dict.fromkeys(name for standing in history.latest for name in standing.details)
    return {
        "node": list(swarm.movement.ids),
        "role": [part.behaviour.role for part in swarm.parts],
        "r": history.r[-1],
        "r_prime": history.r_prime[-1],
        "level": _LABELS[history.levels[-1]].tolist(),
        **{name: [standing.details.get(name) for standing in history.latest] for name in details},
        "group": [part.group for part in swarm.parts],
        "strategy": [part.strategy_name for part in swarm.parts],
        "contacts": np.bincount(np.concatenate([contacts.a, contacts.b]), minlength=len(swarm.phones)),
        "exchanges": exchanges,
        "generated": fates.generated,
        "delivered": fates.delivered,
        "pending": fates.pending,
        "uploaded": fates.uploaded,
        "spam": fates.spam,
        "mismatches": [sum(mismatches[node.number] for node in phone.names) for phone in swarm.phones],
        "names": [len(phone.names) for phone in swarm.phones],
        "jumbling": fates.jumbling(),
        **privacy.node_columns(),
        **{f"{name}_reputation": series[-1] for name, series in history.reputations.items()},
    }


def _history(swarm: Swarm) -> Table:
    history, ids = swarm.history, list(swarm.movement.ids)
    return {
        "time_s": np.repeat(history.times, len(ids)),
        "node": ids * len(history.times),
        "r": np.concatenate(history.r),
        "r_prime": np.concatenate(history.r_prime),
        "level": _LABELS[np.concatenate(history.levels)].tolist(),
    }


def _pairs(swarm: Swarm) -> Table:
    ids = swarm.movement.ids
    pairs = [(phone, partner) for phone in swarm.phones for partner in sorted(phone.counts.swaps_with)]
    return {
        "a": [ids[phone.index] for phone, _ in pairs],
        "b": [ids[partner] for _, partner in pairs],
        "exchanges": [phone.counts.swaps_with[partner] for phone, partner in pairs],
        "triplets": [phone.counts.triplets_with[partner] for phone, partner in pairs],
    }


def _ever_untrusted(swarm: Swarm) -> dict[str, int]:
    """By role: the phones that the published table marked untrusted at any moment, under any name."""
    phones = {swarm.truth.phone_of[number] for number in swarm.campaign.ever_untrusted}
    counts = Counter(swarm.parts[phone].behaviour.role for phone in phones)
    return {role: counts[role] for role in sorted({part.behaviour.role for part in swarm.parts})}


def _thresholds(scenario: Scenario) -> dict[str, float]:
    """On the scale of R and R', which under flow are chances of innocence."""
    if scenario.trust.scheme == "flow":
        flow = scenario.flow
        return {"untrusted": 100 / (1 + flow.conviction_odds), "trusted": 100 * (1 - flow.trusted_below)}
    return {"untrusted": scenario.trust.untrusted_below, "trusted": scenario.trust.trusted_above}


def _summary(swarm: Swarm, fates: DeliveryStats, privacy: Privacy, final: Confusion) -> dict[str, Any]:
    scenario, movement, truth = swarm.scenario, swarm.movement, swarm.truth
    counts = [phone.counts for phone in swarm.phones]
    traffic: Counter[str] = Counter()
    for count in counts:
        traffic.update(msgspec.structs.asdict(count.traffic))
    return {
        "format_version": FORMAT_VERSION,
        "version": version("trustmeter"),
        "seed": scenario.run.seed,
        "nodes": len(movement.ids),
        "duration_s": movement.duration_s,
        "contacts": len(movement.contacts),
        "exchanges": sum(sum(count.swaps_with.values()) for count in counts),
        "refused_contacts": sum(count.refused for count in counts),
        "discarded_statements": swarm.campaign.ledger.discarded.total(),
        "cut_swaps": sum(count.cut for count in counts),
        "ever_untrusted": _ever_untrusted(swarm),
        "final_mcc": final.mcc,
        "confusion": final._asdict(),
        "roles": dict(sorted(Counter(part.behaviour.role for part in swarm.parts).items())),
        "scheme": scenario.trust.scheme,
        "strategy": scenario.exchange.strategy,
        "spam_check": scenario.spam_check.name,
        "oracle_used": scenario.spam_check.name == "oracle",
        "spam_check_quality": spam_check_quality(truth),
        "thresholds": _thresholds(scenario),
        "mobility": movement.format,
        "traffic_bytes": dict(traffic),
        "readings": {
            "generated": int(fates.generated.sum()),
            "delivered": int(fates.delivered.sum()),
            "pending": int(fates.pending.sum()),
            "retransmitted": sum(count.retransmitted for count in counts),
            "duplicates": len(truth.duplicates.rows),
            "falsified": int(truth.falsified().sum()),
            "flagged_as_spam": int(fates.spam.sum()),
        },
        "scoring": None,
        "latency_s": fates.latency_summary(),
        "privacy": {"jumbling": fates.overall_jumbling(), **privacy.summary()},
        "mended": dict(movement.mended),
        "warnings": warnings_for(swarm, final),
    }
