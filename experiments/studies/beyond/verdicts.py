"""What sets this study's claims apart: the bounds are ours, and hold for one setting."""

from dataclasses import replace

from experiments.scenario.schema import Scenario
from experiments.studies.claims import Claim
from experiments.studies.trustmeter.settings import PAPER_HOURS, PAPER_NODES


def ours(claim: Claim, kind: str = "target") -> Claim:
    return replace(claim, paper=f"none, our {kind}: {claim.paper}")


def obstacle(scenario: Scenario, seeds: int, least_seeds: int) -> str:
    """Why these runs cannot judge a claim, if so."""
    if scenario.trace.path is None and (scenario.run.nodes, scenario.run.hours) != (PAPER_NODES, PAPER_HOURS):
        return f"This is stated for {PAPER_NODES} nodes and {PAPER_HOURS} h."
    if not scenario.trust.quarantine:
        return "This is stated with quarantine on."
    return f"Too few seeds: this takes {least_seeds} to judge." if seeds < least_seeds else ""
