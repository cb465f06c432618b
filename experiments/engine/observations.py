"""What a curious server keeps of the visits, beyond what the protocol needs. It holds no ground truth."""

from array import array
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from p2p.handles import T
from p2p.triplet import Nonce, nonces_of
from p2p.trust_table import Level
from server.campaign import Campaign, LevelChange
from server.intake import Delivery
from server.ledger import Evidence
from server.opener import Opener


class SeenUpload(NamedTuple):
    """One upload, as the server saw it."""

    uploader: int
    time: float
    triplets: int


class SeenHandover(NamedTuple):
    """One triplet changing hands, as a receipt or a colluder shows it."""

    reading: int | None
    """Its place among the new readings, or None if this triplet never arrived."""
    giver: int
    taker: int
    time: float
    ticket: int | None


class Collusion(NamedTuple):
    """The phones on the server's side, and every triplet that they were handed."""

    phones: list[int]
    handovers: list[SeenHandover]


class ServerObservations:
    """Listens to a campaign, and keeps its uploads, their new readings, the exchange reports and the convictions."""

    def __init__(self, campaign: Campaign[T], has_colluders: bool = False) -> None:
        self.uploads: list[SeenUpload] = []
        self.new_readings: list[int] = []
        """How many each upload brought. `time`, `x`, `y`, `value` and `flagged` have an entry for each of them."""
        self.time = array("d")
        self.x = array("d")
        self.y = array("d")
        self.value = array("d")
        self.flagged = bytearray()
        self.untrusted_at: dict[int, float] = {}
        """By identity: when the trust table first marked it untrusted."""
        self.statements = array("d")
        """Five numbers for each: the reporter, its partner, the time, and the triplets given and received."""
        self.reading_of_id: dict[bytes, int] = {}
        """Under custody or with colluders: each delivered id's place among the new readings, second copies too."""
        self._reading_of_nonce: dict[Nonce, int] = {}
        campaign.on_delivery.append(self._note_upload)
        if campaign.investigator or has_colluders:
            campaign.on_delivery.append(partial(self._note_ids, campaign.opener))
        campaign.on_evidence.append(self._note_report)
        campaign.on_level_change.append(self._note_level)

    def _note_upload(self, delivery: Delivery) -> None:
        readings = delivery.readings
        self.uploads.append(SeenUpload(delivery.uploader, delivery.time, delivery.uploaded))
        self.new_readings.append(len(readings))
        self.time.fromlist([reading.time for reading in readings])
        self.x.fromlist([reading.x for reading in readings])
        self.y.fromlist([reading.y for reading in readings])
        self.value.fromlist([reading.value for reading in readings])
        self.flagged.extend(delivery.flagged)

    def _note_level(self, change: LevelChange) -> None:
        if change.standing.level == Level.UNTRUSTED:
            self.untrusted_at.setdefault(change.node, change.time)

    def _note_ids(self, opener: Opener[Any], delivery: Delivery) -> None:
        known = self._reading_of_nonce
        known.update(zip(nonces_of(delivery.readings), count(len(known))))
        for id_, nonce in zip(delivery.ids, nonces_of(delivery.opened), strict=True):
            self.reading_of_id[opener.join([id_])] = known[nonce]

    def _note_report(self, evidence: Evidence) -> None:
        for said in evidence.statements:
            self.statements.fromlist([evidence.node, said.partner, said.time, said.given, said.received])
