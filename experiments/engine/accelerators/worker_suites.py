"""The real suites, with their costly steps handed to the worker as soon as the inputs are known.

A swarm does one thing at a time, but it holds both ends of every message. So a seal can be opened, and a blinded
request signed, while it is still on its way. The worker's results are kept under the exact arguments of the call that
will ask for them, so a message that is altered on the way finds none. Whatever is not ready when it is asked for is
computed on the spot.

Only sealing polls the worker. That is often enough for all jobs, and each poll costs as much as a seal or two.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import islice, repeat
from typing import TypeVar

from msgspec import msgpack

from experiments.engine.accelerators.jobs import BlindSign, PreparedSeal, PrepareSeals, Signed, Unseal
from experiments.engine.accelerators.openssl import OpenSslBlindRsa
from experiments.engine.accelerators.worker import Worker
from p2p.crypto import Keys, PublicKeys
from p2p.crypto.blind import Blinded
from p2p.crypto.real import RealSuite

_SEALS_PER_JOB = 32
_SEALS_IN_STOCK = 10_240
# A worker that lags further would answer too late to be of use.
_LONGEST_BACKLOG = _SEALS_IN_STOCK // _SEALS_PER_JOB + 200
# These bound the memory: what is dropped on the way is never asked for.
_MOST_KEPT = 100_000
_LONGEST_KEPT_BYTES = 2048

_decode_prepared = msgpack.Decoder(list[PreparedSeal]).decode
_decode_signed = msgpack.Decoder(Signed).decode

Result = TypeVar("Result")


class _Results(dict[Hashable, Result]):
    """The worker's results that have not been asked for yet, oldest first."""

    def trim(self) -> None:
        """Forget the oldest, if there are too many."""
        if len(self) > _MOST_KEPT:
            for key in list(islice(self, len(self) - _MOST_KEPT * 3 // 4)):
                del self[key]


class _SealStock:
    """Prepared seals for one recipient, which the worker keeps in stock. Each is given out once."""

    def __init__(self, worker: Worker, recipient: bytes) -> None:
        self._worker = worker
        self._job = PrepareSeals(recipient, _SEALS_PER_JOB)
        self._prepared: list[PreparedSeal] = []
        self._on_order = 0

    def take(self, most: int) -> list[PreparedSeal]:
        """Return up to `most` prepared seals, and order enough to fill the stock again."""
        if not self._worker.is_usable:
            return []
        taken = self._prepared[:most]
        del self._prepared[:most]
        while len(self._prepared) + self._on_order < _SEALS_IN_STOCK:
            self._worker.submit(self._job, self._receive)
            self._on_order += _SEALS_PER_JOB
        return taken

    def _receive(self, answer: bytes) -> None:
        self._prepared += _decode_prepared(answer)
        self._on_order -= _SEALS_PER_JOB


class WorkerSuite(RealSuite):
    """The real ciphers, with seals that the worker prepares, and opens too if this suite made the recipient's keys."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._keys: dict[PublicKeys, Keys] = {}
        self._stocks: dict[PublicKeys, _SealStock] = {}
        self._plaintexts: defaultdict[Keys, _Results[bytes | None]] = defaultdict(_Results)
        # A swarm's first keys are its server's, so the worker can prepare seals while the swarm is being built.
        self._unused_keys = [super().new_keys()]
        self.seal([], self._unused_keys[0].public)

    def new_keys(self) -> Keys:
        keys = self._unused_keys.pop() if self._unused_keys else super().new_keys()
        self._keys[keys.public] = keys
        return keys

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        worker = self._worker
        if recipient not in self._stocks:
            self._stocks[recipient] = _SealStock(worker, recipient.box)
        seals = list(map(PreparedSeal.finish, self._stocks[recipient].take(len(plaintexts)), plaintexts))
        seals += super().seal(plaintexts[len(seals) :], recipient)
        if recipient in self._keys and worker.backlog < _LONGEST_BACKLOG:
            job = Unseal([seal for seal in seals if len(seal) <= _LONGEST_KEPT_BYTES], self._keys[recipient])
            worker.submit(job, partial(self._receive, job))
        worker.poll()
        return seals

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]:
        ready = list(map(self._plaintexts[keys].pop, seals, repeat(None)))
        rest = iter(super().unseal([seal for seal, text in zip(seals, ready, strict=True) if text is None], keys))
        return [next(rest) if text is None else text for text in ready]

    def _receive(self, job: Unseal, answer: bytes) -> None:
        plaintexts = self._plaintexts[job.keys]
        plaintexts.update(zip(job.seals, msgpack.decode(answer), strict=True))
        plaintexts.trim()


class WorkerBlindRsa(OpenSslBlindRsa):
    """RSA blind signatures, which the worker makes and checks if this suite has seen the signer's secret key."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._secrets: dict[bytes, bytes] = {}
        # What `sign`, `finalize` and `verify` will return, by their arguments.
        self._answers: _Results[bytes | None] = _Results()
        self._signatures: _Results[bytes | None] = _Results()
        self._checks: _Results[bool] = _Results()

    def public_key(self, secret: bytes) -> bytes:
        public = super().public_key(secret)
        self._secrets[public] = secret
        return public

    def blind(self, message: bytes, public: bytes, series: int | None = None) -> Blinded:
        blinded = super().blind(message, public, series)
        if public in self._secrets and self._worker.backlog < _LONGEST_BACKLOG:
            job = BlindSign(message, blinded, self._secrets[public], public, series)
            self._worker.submit(job, partial(self._receive, job))
        return blinded

    def sign(self, request: bytes, secret: bytes, series: int | None = None) -> bytes | None:
        arguments = (request, secret, series)
        return self._answers.pop(arguments, None) or super().sign(*arguments)

    def finalize(
        self, message: bytes, answer: bytes, unblinder: bytes, public: bytes, series: int | None = None
    ) -> bytes | None:
        arguments = (message, answer, unblinder, public, series)
        return self._signatures.pop(arguments, None) or super().finalize(*arguments)

    def verify(self, message: bytes, signature: bytes, public: bytes, series: int | None = None) -> bool:
        arguments = (message, signature, public, series)
        return self._checks.pop(arguments, False) or super().verify(*arguments)

    def _receive(self, job: BlindSign, packed: bytes) -> None:
        signed = _decode_signed(packed)
        self._answers[job.blinded.request, job.secret, job.series] = signed.answer
        self._signatures[job.message, signed.answer, job.blinded.unblinder, job.public, job.series] = signed.signature
        # The worker's `finalize` has made this very check.
        self._checks[job.message, signed.signature, job.public, job.series] = signed.signature is not None
        for results in (self._answers, self._signatures, self._checks):
            results.trim()
