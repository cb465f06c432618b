"""Opens an upload, and sorts it into new readings, second copies and spam."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from math import inf

from msgspec import Struct

from p2p.errors import LocalError
from p2p.triplet import Reading, nonces_of
from server.compacting_map import CompactingMap
from server.delivered import DeliveredLog
from server.opener import Opener
from server.settings import TrustSettings
from server.spam import SpamCheck


class Delivery(Struct, gc=False):
    """What one upload held."""

    uploader: int
    time: float
    uploaded: int
    readings: Sequence[Reading] = []  # seen for the first time
    flagged: list[bool] = []  # the spam check's verdict on each of them
    duplicates: list[Reading] = []  # known readings under a new id
    replayed: int = 0  # known ids
    unopenable: int = 0
    spam: int = 0


class Intake:
    def __init__(self, opener: Opener, spam_check: SpamCheck, settings: TrustSettings) -> None:
        self.log = DeliveredLog(opener)
        self._opener = opener
        self._spam_check = spam_check
        self._replay_is_spam = settings.replay_is_spam
        self._max_copies = inf if settings.max_copies is None else settings.max_copies
        self._copies: Counter[bytes] = Counter()
        self._flagged_by_nonce = CompactingMap[bool](opener.key_type, bool)

    def receive(self, uploader: int, triplets: list[bytes], now: float) -> Delivery:
        delivery = Delivery(uploader, now, len(triplets))
        seals = self._new_seals(triplets, delivery)
        readings = self._opener.open(seals)
        delivery.unopenable += len(seals) - len(readings)
        self._sort(readings, delivery)
        known = self._flagged_by_nonce.recent
        if nonces := nonces_of(delivery.readings):
            delivery.flagged = list(map(bool, self._spam_check.judge(delivery.readings, uploader, now)))
            if len(delivery.flagged) != len(nonces):
                raise LocalError("the spam check must give one verdict per reading")
            for nonce in compress(nonces, delivery.flagged):
                known[nonce] = True
                delivery.spam += 1
        for reading in delivery.duplicates:
            self._copies[reading.nonce] += 1
            delivery.spam += known[reading.nonce] or self._copies[reading.nonce] > self._max_copies
        delivery.spam += delivery.replayed * self._replay_is_spam + delivery.unopenable
        return delivery

    def _sort(self, readings: Sequence[Reading], delivery: Delivery) -> None:
        """Into those that are seen for the first time, and second copies."""
        nonces = dict.fromkeys(nonces_of(readings), False)
        self._flagged_by_nonce.age(delivery.time)
        self._flagged_by_nonce.recall(nonces)
        known = self._flagged_by_nonce.recent
        if len(nonces) == len(readings) and known.keys().isdisjoint(nonces):
            known |= nonces
            delivery.readings = readings
            return
        first: list[Reading] = []
        delivery.readings = first
        for reading in readings:
            (delivery.duplicates if reading.nonce in known else first).append(reading)
            known.setdefault(reading.nonce, False)

    def _new_seals(self, triplets: list[bytes], delivery: Delivery) -> list[bytes]:
        """Lists the ids, of spam and replays too: they were delivered, so their relays are no droppers.

        A wrong id is not listed, or a dropper could have an id confirmed without delivering its triplet.
        """
        ids, seals = self._opener.sound(triplets)
        delivery.unopenable = len(triplets) - len(ids)
        new_ids = self.log.add(ids, delivery.time)
        delivery.replayed = len(ids) - len(new_ids)
        if not delivery.replayed:
            return seals
        by_id = dict(zip(ids, seals, strict=True))
        return [by_id[id_] for id_ in new_ids]
