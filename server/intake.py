"""Opens an upload, and sorts it into new readings, second copies and spam."""

from collections import Counter
from itertools import compress
from math import inf
from operator import eq

from msgspec import Struct

from p2p.crypto import Keys, Suite
from p2p.errors import LocalError
from p2p.triplet import Reading, ids_of, nonces_of, seals_of, unpack
from server.archive import ENOUGH_BYTES, Archive
from server.delivered import DeliveredLog
from server.settings import TrustSettings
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
    def __init__(self, suite: Suite, keys: Keys, spam_check: SpamCheck, settings: TrustSettings) -> None:
        self.log = DeliveredLog()
        self._suite = suite
        self._keys = keys
        self._spam_check = spam_check
        self._replay_is_spam = settings.replay_is_spam
        self._max_copies = inf if settings.max_copies is None else settings.max_copies
        self._copies: Counter[bytes] = Counter()
        self._flagged_by_nonce = Archive[bool](ENOUGH_BYTES, bool)

    def receive(self, uploader: int, triplets: list[bytes], now: float) -> Delivery:
        delivery = Delivery(uploader, now, len(triplets))
        seals = self._new_seals(triplets, delivery)
        readings = unpack(self._suite.unseal(seals, self._keys))
        delivery.unopenable += len(seals) - len(readings)
        self._flagged_by_nonce.age(now)
        self._flagged_by_nonce.recall(nonces_of(readings))
        known = self._flagged_by_nonce.recent
        for reading in readings:
            if reading.nonce in known:
                delivery.duplicates.append(reading)
            else:
                known[reading.nonce] = False
                delivery.readings.append(reading)
        if delivery.readings:
            delivery.flagged = self._spam_check.judge(delivery.readings, uploader, now)
            if len(delivery.flagged) != len(delivery.readings):
                raise LocalError("the spam check must give one verdict per reading")
            for reading in compress(delivery.readings, delivery.flagged):
                known[reading.nonce] = True
                delivery.spam += 1
        for reading in delivery.duplicates:
            self._copies[reading.nonce] += 1
            delivery.spam += known[reading.nonce] or self._copies[reading.nonce] > self._max_copies
        delivery.spam += delivery.replayed * self._replay_is_spam + delivery.unopenable
        return delivery

    def _new_seals(self, triplets: list[bytes], delivery: Delivery) -> list[bytes]:
        """Lists the ids, of spam and replays too: they were delivered, so their relays are no droppers.

        A wrong id is not listed, or a dropper could have an id confirmed without delivering its triplet.
        """
        ids, seals = ids_of(triplets), seals_of(triplets)
        digests = self._suite.digests(seals)
        if ids != digests:
            is_sound = list(map(eq, ids, digests))
            ids, seals = list(compress(ids, is_sound)), list(compress(seals, is_sound))
            delivery.unopenable = is_sound.count(False)
        new_ids = self.log.add(ids, delivery.time)
        delivery.replayed = len(ids) - len(new_ids)
        if not delivery.replayed:
            return seals
        by_id = dict(zip(ids, seals, strict=True))
        return [by_id[id_] for id_ in new_ids]
