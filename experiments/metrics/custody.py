"""What the custody scheme's cases found, and how many swaps they showed to the server."""

from collections import Counter
from typing import Any

from experiments.engine.record import RunRecord
from server.schemes import Finding


def disclosed_swaps(findings: list[Finding]) -> int:
    """Count the swaps of which the server has been shown a receipt, for either direction."""
    handovers = [finding.proof.handover for finding in findings if finding.proof]
    return len({(frozenset((handover.giver, handover.taker)), handover.time) for handover in handovers})


def custody_summary(record: RunRecord, findings: list[Finding]) -> dict[str, Any]:
    """Return the counts of cases and of their ends, for summary.json."""
    steps = Counter((finding.kind, finding.outcome) for finding in findings)
    hostile = record.truth.hostile()
    authors = [finding.node for finding in findings if (finding.kind, finding.outcome) == ("spam", "unaccounted")]
    return {
        "loss_cases": steps["loss", "opened"],
        "losses_proved": steps["loss", "unaccounted"],
        "spam_cases": steps["spam", "opened"],
        "authors_found": len(authors),
        "honest_authors_found": sum(not hostile[record.truth.phone_of[node]] for node in authors),
        "swaps_disclosed": disclosed_swaps(findings),
    }
