"""The real suites, with the costly steps handed to the worker as soon as their inputs are known.

Only sealing talks to the worker. That is often enough for all jobs, and each talk costs as much as a seal or two.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import islice, repeat
from typing import Any, TypeVar

from msgspec import msgpack

from experiments.engine.crypto_worker.jobs import BeginSeals, Open, Sign
from experiments.engine.crypto_worker.process import Worker
from p2p.crypto import Keys, PublicKeys
from p2p.crypto.blind import Blinded
from p2p.crypto.blind_rsa import BlindRsa
from p2p.crypto.real import RealSuite
from p2p.crypto.seal_halves import HalfSeal, finish_seal

_HALVES_PER_JOB, _HALVES_IN_STOCK = 32, 10_240
# A worker that lags further would answer too late to be of use.
_LONGEST_BACKLOG = _HALVES_IN_STOCK // _HALVES_PER_JOB + 200
# These bound the memory: what is dropped on the way is never asked for.
_MOST_KEPT, _LONGEST_KEPT_BYTES = 100_000, 2048

_decode_halves = msgpack.Decoder(list[HalfSeal]).decode

V = TypeVar("V")


class _Ready(dict[Hashable, V]):
    def trim(self) -> None:
        if len(self) > _MOST_KEPT:
            for key in list(islice(self, len(self) - _MOST_KEPT * 3 // 4)):
                del self[key]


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
        self._opened: defaultdict[Keys, _Ready[bytes | None]] = defaultdict(_Ready)
        # A swarm's first keys are its server's, so the worker can begin seals while the swarm is being built.
        self._unused_keys = [super().new_keys()]
        self.seal([], self._unused_keys[0].public)

    def new_keys(self) -> Keys:
        keys = self._unused_keys.pop() if self._unused_keys else super().new_keys()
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
        ready = list(map(self._opened[keys].pop, seals, repeat(None)))
        rest = iter(super().unseal([seal for seal, text in zip(seals, ready, strict=True) if text is None], keys))
        return [next(rest) if text is None else text for text in ready]

    def _receive(self, job: Open, answer: bytes) -> None:
        opened = self._opened[job.keys]
        opened.update(zip(job.seals, msgpack.decode(answer), strict=True))
        opened.trim()


class BlindRsaAhead(BlindRsa):
    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._secrets: dict[bytes, bytes] = {}
        self._ready: _Ready[Any] = _Ready()  # by a method's name and arguments

    def public_key(self, secret: bytes) -> bytes:
        public = super().public_key(secret)
        self._secrets[public] = secret
        return public

    def blind(self, message: bytes, public: bytes, series: int | None = None) -> Blinded:
        blinded, worker = super().blind(message, public, series), self._worker
        if public in self._secrets and worker.backlog < _LONGEST_BACKLOG:
            job = Sign(message, blinded, self._secrets[public], public, series)
            worker.submit(job, partial(self._receive, job))
        return blinded

    def sign(self, request: bytes, secret: bytes, series: int | None = None) -> bytes | None:
        call = request, secret, series
        return self._ready.pop(("sign", call), None) or super().sign(*call)

    def finalize(
        self, message: bytes, answer: bytes, unblinder: bytes, public: bytes, series: int | None = None
    ) -> bytes | None:
        call = message, answer, unblinder, public, series
        return self._ready.pop(("finalize", call), None) or super().finalize(*call)

    def verify(self, message: bytes, signature: bytes, public: bytes, series: int | None = None) -> bool:
        call = message, signature, public, series
        return self._ready.pop(("verify", call), False) or super().verify(*call)

    def _receive(self, job: Sign, packed: bytes) -> None:
        answer, signature = msgpack.decode(packed)
        self._ready["sign", (job.blinded.request, job.secret, job.series)] = answer
        self._ready["finalize", (job.message, answer, job.blinded.unblinder, job.public, job.series)] = signature
        # `finalize` has made this very call.
        self._ready["verify", (job.message, signature, job.public, job.series)] = signature is not None
        self._ready.trim()
