"""What is worked out before live nodes start: the resolved scenario, the contacts and each sensor's measurements."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from msgspec import structs

from experiments.engine.campaign import build_campaign, fresh_authority
from experiments.engine.run import build_swarm
from experiments.engine.samples import Samples
from experiments.scenario.class_names import check_loadable
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from mobility.movement import Movement
from server.opener import SuiteOpener

# These paths mean something else in each process.
_PER_PROCESS_PATHS = ("/dev/stdin", "/dev/fd/", "/proc/self/")


@dataclass(frozen=True, eq=False)
class Plan:
    """A scenario with every default filled in, and the world that its phones will move through."""

    scenario: Scenario
    movement: Movement
    measurements: list[bytes]
    """What each phone's sensor will measure, packed so that it can be sent to another process."""


def plan_for(scenario: Scenario) -> Plan:
    """Return the plan of a live run. Raises InputError for whatever a node or the server would refuse.

    The swarm and the server are built once on trial, so that a mistake gives one message before any process starts.
    """
    check_loadable(scenario)
    if scenario.run.crypto != "real":
        raise InputError("run.crypto: modelled envelopes hide nothing, so live nodes use real ciphers. Leave it out.")
    paths = [
        ("trace.path", scenario.trace.path),
        *(("mobility.map", path) for path in scenario.mobility.map_paths),
        ("field.path", scenario.field.path),
    ]
    for key, path in paths:
        if path is not None and (Path(path).is_fifo() or path.startswith(_PER_PROCESS_PATHS)):
            raise InputError(f"{key}: {path} is read more than once, so it cannot be a stream. Name a file.")
    trial = build_swarm(_with_crypto(scenario, "modelled"))
    # Unlike the swarm's own server, a live one has no ground truth, and so refuses the oracle.
    authority = fresh_authority("modelled")
    opener = SuiteOpener(authority.suite, authority.keys)
    build_campaign(trial.scenario, trial.grid, authority, truth=None, opener=opener)
    measurements = [_pack_measurements(phone.index, trial.truth.samples) for phone in trial.phones]
    return Plan(_with_crypto(trial.scenario, "real"), trial.movement, measurements)


def _with_crypto(scenario: Scenario, crypto: Literal["real", "modelled"]) -> Scenario:
    return structs.replace(scenario, run=structs.replace(scenario.run, crypto=crypto))


def _pack_measurements(phone: int, samples: Samples) -> bytes:
    """Return the times, places and measured values of one phone's samples. The true values are left out."""
    rows = slice(samples.first[phone], samples.first[phone + 1])
    return b"".join(column[rows].tobytes() for column in (samples.time, samples.x, samples.y, samples.measured))


def unpack_measurements(packed: bytes) -> Samples:
    """Return one phone's measurements as the samples of a swarm in which it is alone."""
    time, x, y, measured = np.frombuffer(packed).reshape(4, -1)
    first_rows = np.array([0, len(time)])
    true_values = np.full(len(time), np.nan)
    return Samples(first_rows, time, x, y, true_values, measured)
