"""What a curious server keeps of the visits, beyond what the protocol needs."""

from array import array

import numpy as np

from experiments.metrics.privacy.curious.view import STATEMENT, VISIT, View
from experiments.scenario.schema import Scenario
from server.campaign import Campaign
from server.intake import Delivery
from server.ledger import Evidence


class ServerObservations:
    def __init__(self, scenario: Scenario, campaign: Campaign) -> None:
        self._interval_s = scenario.sensing.interval_s
        self._members = campaign.members
        self._visits: list[tuple[int, float, int]] = []
        self._new_readings: list[int] = []
        self._statements = array("d")
        self._time, self._x, self._y = array("d"), array("d"), array("d")
        if scenario.privacy.curious_server:
            campaign.on_delivery.append(self._note_upload)
            campaign.on_evidence.append(self._note_report)

    def _note_upload(self, delivery: Delivery) -> None:
        readings = delivery.readings
        self._visits.append((delivery.uploader, delivery.time, delivery.uploaded))
        self._new_readings.append(len(readings))
        self._time.fromlist([reading.time for reading in readings])
        self._x.fromlist([reading.x for reading in readings])
        self._y.fromlist([reading.y for reading in readings])

    def _note_report(self, evidence: Evidence) -> None:
        for said in evidence.statements:
            self._statements.fromlist([evidence.node, said.partner, said.time, said.given, said.received])

    def view(self, now: float) -> View:
        instants = self._interval_s * np.arange(1, now // self._interval_s + 1)
        return View(
            len(self._members),
            self._interval_s,
            instants,
            np.array(self._visits, VISIT),
            np.frombuffer(self._statements, [(name, "f8") for name in STATEMENT.names or ()]).astype(STATEMENT),
            np.repeat(np.arange(len(self._visits)), self._new_readings),
            np.searchsorted(instants[:-1], self._time),
            np.array(self._x),
            np.array(self._y),
        )
