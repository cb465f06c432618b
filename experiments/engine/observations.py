"""What a curious server keeps of the visits, beyond what the protocol needs. It holds no ground truth."""

from array import array
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from p2p.handles import T
from p2p.triplet import Nonce, nonces_of
from server.campaign import Campaign
from server.intake import Delivery
from server.ledger import Evidence
from server.opener import Opener


class SeenUpload(NamedTuple):
    """One upload, as the server saw it."""

    uploader: int
    time: float
    triplets: int


class ServerObservations:
    """Listens to a campaign, and keeps its uploads, their new readings and the exchange reports."""

    def __init__(self, campaign: Campaign[T]) -> None:
        self.uploads: list[SeenUpload] = []
        self.new_readings: list[int] = []
        """How many each upload brought. `time`, `x` and `y` have an entry for each of them."""
        self.time = array("d")
        self.x = array("d")
        self.y = array("d")
        self.statements = array("d")
        """Five numbers for each: the reporter, its partner, the time, and the triplets given and received."""
        self.reading_of_id: dict[bytes, int] = {}
        """Under custody: the place among the new readings of the one under each delivered id, second copies too."""
        self._reading_of_nonce: dict[Nonce, int] = {}
        campaign.on_delivery.append(self._note_upload)
        if campaign.investigator:
            campaign.on_delivery.append(partial(self._note_ids, campaign.opener))
        campaign.on_evidence.append(self._note_report)

    def _note_upload(self, delivery: Delivery) -> None:
        readings = delivery.readings
        self.uploads.append(SeenUpload(delivery.uploader, delivery.time, delivery.uploaded))
        self.new_readings.append(len(readings))
        self.time.fromlist([reading.time for reading in readings])
        self.x.fromlist([reading.x for reading in readings])
        self.y.fromlist([reading.y for reading in readings])

    def _note_ids(self, opener: Opener[Any], delivery: Delivery) -> None:
        known = self._reading_of_nonce
        known.update(zip(nonces_of(delivery.readings), count(len(known))))
        for id_, nonce in zip(delivery.ids, nonces_of(delivery.opened), strict=True):
            self.reading_of_id[opener.join([id_])] = known[nonce]

    def _note_report(self, evidence: Evidence) -> None:
        for said in evidence.statements:
            self.statements.fromlist([evidence.node, said.partner, said.time, said.given, said.received])
