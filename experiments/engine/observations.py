"""What a curious server keeps of the visits, beyond what the protocol needs. It holds no ground truth."""

from array import array
from typing import NamedTuple

from p2p.handles import T
from server.campaign import Campaign
from server.intake import Delivery
from server.ledger import Evidence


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
        campaign.on_delivery.append(self._note_upload)
        campaign.on_evidence.append(self._note_report)

    def _note_upload(self, delivery: Delivery) -> None:
        readings = delivery.readings
        self.uploads.append(SeenUpload(delivery.uploader, delivery.time, delivery.uploaded))
        self.new_readings.append(len(readings))
        self.time.fromlist([reading.time for reading in readings])
        self.x.fromlist([reading.x for reading in readings])
        self.y.fromlist([reading.y for reading in readings])

    def _note_report(self, evidence: Evidence) -> None:
        for said in evidence.statements:
            self.statements.fromlist([evidence.node, said.partner, said.time, said.given, said.received])
