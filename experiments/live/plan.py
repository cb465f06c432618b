"""What is worked out before live nodes start: the resolved scenario, the contacts and each sensor's measurements."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from msgspec import structs

from experiments.engine.campaign import build_campaign, fresh_authority
from experiments.engine.run import build_swarm
from experiments.live.turns import measured_by
from experiments.scenario.class_names import check_loadable
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from mobility.movement import Movement
from server.opener import SuiteOpener

_OWN_STREAMS = ("/dev/stdin", "/dev/fd/", "/proc/self/")


@dataclass(frozen=True, eq=False)
class Plan:
    scenario: Scenario
    movement: Movement
    measured: list[bytes]


def plan_for(scenario: Scenario) -> Plan:
    """Whatever a node or the server would refuse is refused here, in one message and before any process starts."""
    check_loadable(scenario)
    if scenario.run.crypto != "real":
        raise InputError("run.crypto: modelled envelopes hide nothing, so live nodes use real ciphers. Leave it out.")
    for key, path in (("trace.path", scenario.trace.path), ("mobility.map", scenario.mobility.map)):
        if path is not None and (Path(path).is_fifo() or path.startswith(_OWN_STREAMS)):
            raise InputError(f"{key}: the server reads {path} too, so it cannot be a stream. Name a file.")
    rehearsal = build_swarm(_with_crypto(scenario, "modelled"))
    authority = fresh_authority("modelled")
    build_campaign(rehearsal.scenario, rehearsal.grid, authority, None, SuiteOpener(authority.suite, authority.keys))
    measured = [measured_by(phone.index, rehearsal.truth.samples) for phone in rehearsal.phones]
    return Plan(_with_crypto(rehearsal.scenario, "real"), rehearsal.movement, measured)


def _with_crypto(scenario: Scenario, crypto: Literal["real", "modelled"]) -> Scenario:
    return structs.replace(scenario, run=structs.replace(scenario.run, crypto=crypto))
