"""The real suites, with the costly steps handed to the worker as soon as their inputs are known.

Only sealing talks to the worker. That is often enough for all jobs, and each talk costs as much as a seal or two.
"""

from collections import OrderedDict
from collections.abc import Hashable, Sequence
from functools import partial
from typing import TypeVar

from msgspec import msgpack

from experiments.ahead.jobs import BeginSeals, Open, Sign
from experiments.ahead.process import Worker
from p2p.crypto import Keys, PublicKeys
from p2p.crypto.blind import Blinded
from p2p.crypto.blind_rsa import BlindRsa
from p2p.crypto.real import RealSuite
from p2p.crypto.seal_halves import HalfSeal, finish_seal

_HALVES_PER_JOB, _HALVES_IN_STOCK = 32, 4096
# A worker that lags further would answer too late to be of use.
_LONGEST_BACKLOG = _HALVES_IN_STOCK // _HALVES_PER_JOB + 200
# These bound the memory: what is dropped on the way is never asked for.
_MOST_KEPT, _LONGEST_KEPT_BYTES = 100_000, 2048

_decode_halves = msgpack.Decoder(list[HalfSeal]).decode

Key = TypeVar("Key", bound=Hashable)


class _Ready(OrderedDict[Key, bytes]):
    def keep(self, key: Key, value: bytes | None) -> None:
        if value is not None:
            self[key] = value
            if len(self) > _MOST_KEPT:
                self.popitem(last=False)


class _Stock:
    """Half seals for one recipient. Each is given out once."""

    def __init__(self, worker: Worker, recipient: bytes) -> None:
        self._worker = worker
        self._order = BeginSeals(recipient, _HALVES_PER_JOB)
        self._halves: list[HalfSeal] = []
        self._ordered = 0

    def take(self, most: int) -> list[HalfSeal]:
        if not self._worker.is_usable:
            return []
        taken = self._halves[:most]
        del self._halves[:most]
        while len(self._halves) + self._ordered < _HALVES_IN_STOCK:
            self._worker.submit(self._order, self._receive)
            self._ordered += _HALVES_PER_JOB
        return taken

    def _receive(self, answer: bytes) -> None:
        self._halves += _decode_halves(answer)
        self._ordered -= _HALVES_PER_JOB


class SuiteAhead(RealSuite):
    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._keys: dict[PublicKeys, Keys] = {}
        self._stocks: dict[PublicKeys, _Stock] = {}
        self._opened: _Ready[tuple[bytes, bytes]] = _Ready()

    def new_keys(self) -> Keys:
        keys = super().new_keys()
        self._keys[keys.public] = keys
        return keys

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        worker = self._worker
        if recipient not in self._stocks:
            self._stocks[recipient] = _Stock(worker, recipient.box)
        seals = list(map(finish_seal, self._stocks[recipient].take(len(plaintexts)), plaintexts))
        seals += super().seal(plaintexts[len(seals) :], recipient)
        if recipient in self._keys and worker.backlog < _LONGEST_BACKLOG:
            job = Open([seal for seal in seals if len(seal) <= _LONGEST_KEPT_BYTES], self._keys[recipient])
            worker.submit(job, partial(self._receive, job))
        worker.exchange()
        return seals

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]:
        ready = [self._opened.pop((seal, keys.box), None) for seal in seals]
        rest = iter(super().unseal([seal for seal, text in zip(seals, ready, strict=True) if text is None], keys))
        return [next(rest) if text is None else text for text in ready]

    def _receive(self, job: Open, answer: bytes) -> None:
        for seal, plaintext in zip(job.seals, msgpack.decode(answer), strict=True):
            self._opened.keep((seal, job.keys.box), plaintext)


class BlindRsaAhead(BlindRsa):
    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._secrets: dict[bytes, bytes] = {}
        self._signed: _Ready[Sign] = _Ready()

    def public_key(self, secret: bytes) -> bytes:
        public = super().public_key(secret)
        self._secrets[public] = secret
        return public

    def blind(self, message: bytes, public: bytes, series: int | None = None) -> Blinded:
        blinded, worker = super().blind(message, public, series), self._worker
        if public in self._secrets and worker.backlog < _LONGEST_BACKLOG:
            job = Sign(blinded.request, self._secrets[public], series)
            worker.submit(job, lambda answer: self._signed.keep(job, msgpack.decode(answer)))
        return blinded

    def sign(self, request: bytes, secret: bytes, series: int | None = None) -> bytes | None:
        return self._signed.pop(Sign(request, secret, series), None) or super().sign(request, secret, series)
