"""Behaviours: the points at which a phone may depart from the protocol, and the built-in attackers.

Every phone has a behaviour object of its own. `p2p.hooks` lists what else its methods may ask for by name, and the
optional methods.
"""

from collections.abc import Callable, Sequence
from typing import Generic, Protocol

from msgspec import Struct

from p2p.forgery import Forger
from p2p.handles import T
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
    "victim-picker": "p2p.behaviours.choosy_droppers:VictimPicker",
    "batch-dropper": "p2p.behaviours.choosy_droppers:BatchDropper",
    "upload-dropper": "p2p.behaviours.choosy_droppers:UploadDropper",
    "ticket-dropper": "p2p.behaviours.choosy_droppers:TicketDropper",
    "take-and-run": "p2p.behaviours.choosy_droppers:TakeAndRun",
    "baiter": "p2p.behaviours.baiter:Baiter",
    "circle": "p2p.behaviours.forgers:Circle",
    "scapegoat": "p2p.behaviours.forgers:Scapegoat",
    "hoarder": "p2p.behaviours.forgers:Hoarder",
    "flooder": "p2p.behaviours.forgers:Flooder",
    "silent": "p2p.behaviours.dodgers:Silent",
    "amnesiac": "p2p.behaviours.dodgers:Amnesiac",
    "lurker": "p2p.behaviours.dodgers:Lurker",
    "reinstaller": "p2p.behaviours.honest:Reinstaller",
    "pocket": "p2p.behaviours.bad_sensors:Pocket",
    "offset": "p2p.behaviours.bad_sensors:Offset",
    "noisy": "p2p.behaviours.bad_sensors:Noisy",
    "on-off": "p2p.behaviours.bad_sensors:OnOff",
    "colluder": "p2p.behaviours.bad_sensors:Colluder",
}


class Place(Struct, Generic[T], frozen=True):
    """What a behaviour knows of its own place in the campaign."""

    number: int
    """The number of the phone's first identity."""
    accomplices: Sequence[int]
    """The numbers of its group, its own included, in order. Empty outside a group."""
    copy_delivered: Callable[[int], list[T]]
    """Seals so many fresh copies of the node's own delivered readings, if it has any yet."""
    are_own: Callable[[list[T]], list[bool]] = lambda triplets: [False] * len(triplets)
    """Tells which of some triplets hold readings of the phone's first identity."""
    forger: Forger[T] | None = None
    """Signs with the keys of the group. It is there only if the behaviour's class sets `shares_keys = True`."""


class Behaviour(Protocol[T]):
    """Decides what a phone records, keeps, uploads and reports. Subclass `Honest`, and override what differs."""

    role: str
    """Its name in the outputs. Every role but "honest" counts as an attacker in the MCC."""

    def join(self, place: Place[T]) -> None:
        """Learn the phone's place in the campaign. It is called once, before all else."""

    def choose_name(self, untrusted: list[bool], now: float) -> int:
        """Return the index of the identity to use after this visit. One past the last registers a new one."""

    def record(self, times: list[float], values: list[float]) -> list[float]:
        """Return the values for the node's own triplets, given what its sensor measures up to the next visit."""

    def keep(self, triplets: list[T], now: float) -> list[T]:
        """Return those of a partner's triplets that go into the buffer."""

    def upload(self, triplets: list[T], now: float) -> list[T]:
        """Return what is uploaded, given the buffer."""

    def report(self, report: Report, now: float) -> Report:
        """Return what is reported, given the truth."""
