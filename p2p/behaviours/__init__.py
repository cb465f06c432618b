"""Where a node may depart from the protocol. A behaviour is built as `Class(rng, **options)`, once per node."""

from typing import Protocol

from p2p.messages import Report

BUILT_IN = {
    "honest": "p2p.behaviours.honest:Honest",
    "dropper": "p2p.behaviours.dropper:Dropper",
    "spammer": "p2p.behaviours.spammer:Spammer",
    "pocket": "p2p.behaviours.bad_sensors:Pocket",
    "offset": "p2p.behaviours.bad_sensors:Offset",
    "noisy": "p2p.behaviours.bad_sensors:Noisy",
    "on-off": "p2p.behaviours.bad_sensors:OnOff",
    "colluder": "p2p.behaviours.bad_sensors:Colluder",
}


class Behaviour(Protocol):
    """Subclass `Honest` and override what differs. Every role but "honest" counts as an attacker in the MCC."""

    role: str

    def record(self, times: list[float], values: list[float]) -> list[float]:
        """The values that go into the node's own triplets, given what its sensor measured."""

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        """Those of a partner's triplets that go into the buffer."""

    def upload(self, triplets: list[bytes], now: float) -> list[bytes]:
        """What is uploaded, given the buffer."""

    def report(self, report: Report, now: float) -> Report:
        """What is reported, given the truth."""
