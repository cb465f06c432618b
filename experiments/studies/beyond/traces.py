"""Request runs on the SocioPatterns traces, and word the claims about them."""

from experiments.engine.movement import movement_for
from experiments.scenario.load import load_scenario
from experiments.studies import claims
from experiments.studies.beyond.grid import ATTACKERS, attack_changes
from experiments.studies.beyond.runs import Request, Results, judgeable_mcc, marked_as_ours
from experiments.studies.beyond.settings import Settings, Trace
from experiments.studies.claims import Claim
from experiments.studies.trustmeter.points import percent

_TITLES: dict[Trace, str] = {"ht09": "HT09", "sfhh": "SFHH", "invs15": "InVS15", "hospital": "The hospital"}


def request_on(trace: Trace, attack: str, settings: Settings) -> Request:
    """Request the whole of a trace that has a path, with the study's share of attackers. This reads the trace."""
    whole_trace = {"trace.path": settings.traces.paths[trace], "run.nodes": None, "run.hours": None}
    nodes = len(movement_for(load_scenario(settings.scenario, whole_trace)).ids)
    count = round(settings.attacker_share * nodes)
    attacked = settings.scenario_with(attack_changes(attack, count, settings.traces.rate))
    return Request(_case(trace, attack, settings), load_scenario(attacked, whole_trace), settings.seeds)


def describe(request: Request, results: Results) -> str:
    """Give the size of a request's trace, and the MCC over those of its nodes that met enough others to be judged."""
    summary = results.summaries[request.key][0]
    size = f"The trace has {summary['nodes']} nodes and {summary['duration_s'] / 3600:.1f} h."
    mcc = claims.interval(results.samples(request, judgeable_mcc)).mean
    return f"{size} Over the {summary['judgeable']['nodes']} that met enough others to be judged, the MCC is {mcc:.3g}."


def claim_without(trace: Trace, attack: str, scheme: str, least_mcc: float, settings: Settings) -> Claim:
    """List the target on a trace that has no path as not measured, and say how to get the trace."""
    name = f"{_case(trace, attack, settings)}: {scheme}'s final MCC"
    reason = f"The trace is not shipped. Get its contact list from SocioPatterns, and add --set traces.{trace}=PATH."
    return marked_as_ours(claims.not_measured(name, f"≥ {least_mcc:g}", reason))


def _case(trace: Trace, attack: str, settings: Settings) -> str:
    return f"{_TITLES[trace]}, {percent(settings.attacker_share)} {ATTACKERS[attack]} at rate {settings.traces.rate:g}"
