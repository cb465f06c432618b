"""Opens an upload, and sorts it into new readings, second copies and spam."""

from hashlib import sha256

from msgspec import Struct

from p2p.crypto import Keys, Suite
from p2p.triplet import ID_BYTES, Reading, unpack
from server.delivered import DeliveredLog
from server.spam import SpamCheck


class Delivery(Struct):
    """What one upload held."""

    uploader: int
    time: float
    uploaded: int
    readings: list[Reading] = []  # seen for the first time
    flagged: list[bool] = []  # the spam check's verdict on each of them
    duplicates: list[Reading] = []  # known readings under a new id
    replayed: int = 0  # known ids
    unopenable: int = 0
    spam: int = 0


class Intake:
    def __init__(self, suite: Suite, keys: Keys, spam_check: SpamCheck) -> None:
        self.log = DeliveredLog()
        self._suite = suite
        self._keys = keys
        self._spam_check = spam_check
        self._flagged_by_nonce: dict[bytes, bool] = {}

    def receive(self, uploader: int, triplets: list[bytes], now: float) -> Delivery:
        delivery = Delivery(uploader, now, len(triplets))
        seals = self._new_seals(triplets, delivery)
        # Spam is listed too: it was delivered, so its relays are no droppers.
        self.log.add(list(seals), now)
        known = self._flagged_by_nonce
        for reading in map(unpack, self._suite.unseal(list(seals.values()), self._keys)):
            if reading is None:
                delivery.unopenable += 1
            elif reading.nonce in known:
                delivery.duplicates.append(reading)
            else:
                known[reading.nonce] = False
                delivery.readings.append(reading)
        if delivery.readings:
            delivery.flagged = self._spam_check.judge(delivery.readings, uploader, now)
            for reading, flagged in zip(delivery.readings, delivery.flagged, strict=True):
                if flagged:
                    known[reading.nonce] = True
        false_copies = sum(known[reading.nonce] for reading in delivery.duplicates)
        delivery.spam = int(sum(delivery.flagged)) + false_copies + delivery.replayed + delivery.unopenable
        return delivery

    def _new_seals(self, triplets: list[bytes], delivery: Delivery) -> dict[bytes, bytes]:
        seals: dict[bytes, bytes] = {}
        arrivals = self.log.arrivals
        for triplet in triplets:
            id_, seal = triplet[:ID_BYTES], triplet[ID_BYTES:]
            if id_ in arrivals or id_ in seals:
                delivery.replayed += 1
            elif sha256(seal).digest() != id_:
                # Not listed, or a dropper could have an id confirmed without delivering its triplet.
                delivery.unopenable += 1
            else:
                seals[id_] = seal
        return seals
