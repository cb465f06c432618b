"""Where a node may depart from the protocol. A behaviour is built as `Class(rng, **options)`, once per node."""

from collections.abc import Callable, Sequence
from typing import Protocol

from msgspec import Struct

from p2p.messages import Report

BUILT_IN = {
    "honest": "p2p.behaviours.honest:Honest",
    "dropper": "p2p.behaviours.dropper:Dropper",
    "spammer": "p2p.behaviours.spammer:Spammer",
    "slanderer": "p2p.behaviours.liars:Slanderer",
    "self-promoter": "p2p.behaviours.liars:SelfPromoter",
    "ring": "p2p.behaviours.ring:Ring",
    "replayer": "p2p.behaviours.copiers:Replayer",
    "padder": "p2p.behaviours.copiers:Padder",
    "sybil": "p2p.behaviours.evaders:Sybil",
    "rejoiner": "p2p.behaviours.evaders:Rejoiner",
    "on-off-dropper": "p2p.behaviours.evaders:OnOffDropper",
    "pocket": "p2p.behaviours.bad_sensors:Pocket",
    "offset": "p2p.behaviours.bad_sensors:Offset",
    "noisy": "p2p.behaviours.bad_sensors:Noisy",
    "on-off": "p2p.behaviours.bad_sensors:OnOff",
    "colluder": "p2p.behaviours.bad_sensors:Colluder",
}


class Place(Struct, frozen=True):
    """What a behaviour knows of its own place in the campaign."""

    number: int
    accomplices: Sequence[int]
    """The numbers of its group, its own included, in order. Empty outside a group."""
    copy_delivered: Callable[[int], list[bytes]]
    """Seals so many fresh copies of the node's own delivered readings, if it has any yet."""


class Behaviour(Protocol):
    """Subclass `Honest` and override what differs. Every role but "honest" counts as an attacker in the MCC."""

    role: str

    def join(self, place: Place) -> None:
        """Called once, before all else."""

    def choose_name(self, untrusted: list[bool], now: float) -> int:
        """After each visit: the index of the name that the phone uses next. One past the last registers a new one."""

    def record(self, times: list[float], values: list[float]) -> list[float]:
        """The values that go into the node's own triplets, given what its sensor measures up to the next visit."""

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        """Those of a partner's triplets that go into the buffer."""

    def upload(self, triplets: list[bytes], now: float) -> list[bytes]:
        """What is uploaded, given the buffer."""

    def report(self, report: Report, now: float) -> Report:
        """What is reported, given the truth."""
