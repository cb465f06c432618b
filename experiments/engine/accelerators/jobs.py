"""What the worker can be asked to do. A job's `run` yields its answers."""

from collections.abc import Callable, Iterator
from hashlib import blake2b
from importlib import import_module
from typing import Self, TypeAlias

from msgspec import Struct
from nacl import bindings as sodium

from experiments.engine.accelerators.openssl import OpenSslBlindRsa
from p2p.crypto import Keys
from p2p.crypto.blind import Blinded
from p2p.crypto.real import RealSuite

_SUITE = RealSuite()
_BLIND_SUITE = OpenSslBlindRsa()


class Call(Struct, array_like=True, tag=True):
    """Call a module-level generator function. With this, code above the engine gives the worker jobs of its own."""

    module: str
    function: str
    arguments: tuple[bytes, ...]

    @classmethod
    def of(cls, function: Callable[..., Iterator[object]], *arguments: bytes) -> Self:
        return cls(function.__module__, function.__name__, arguments)

    def run(self) -> Iterator[object]:
        yield from getattr(import_module(self.module), self.function)(*self.arguments)


class Unseal(Struct, array_like=True, gc=False, tag=True):
    """Open seals that are still on their way to the holder of `keys`."""

    seals: list[bytes]
    keys: Keys

    def run(self) -> Iterator[list[bytes | None]]:
        yield _SUITE.unseal(self.seals, self.keys)


class Signed(Struct, frozen=True, array_like=True, gc=False):
    """The signer's answer to a blinded request, and the signature that it unblinds to. Each is None if refused."""

    answer: bytes | None
    signature: bytes | None


class BlindSign(Struct, array_like=True, gc=False, tag=True):
    """Do the signer's step for a blinded request, and then the client's last one, which checks the signature."""

    message: bytes
    blinded: Blinded
    secret: bytes
    public: bytes
    series: int | None

    def run(self) -> Iterator[Signed]:
        answer = _BLIND_SUITE.sign(self.blinded.request, self.secret, self.series)
        signature = None
        if answer:
            signature = _BLIND_SUITE.finalize(self.message, answer, self.blinded.unblinder, self.public, self.series)
        yield Signed(answer, signature)


class PreparedSeal(Struct, frozen=True, array_like=True, gc=False):
    """The costly half of one of libsodium's sealed boxes: the key agreement, which needs no message.

    It is secret, and good for one message only. A second would share its key and nonce.
    """

    ephemeral_public: bytes
    nonce: bytes
    key: bytes

    @classmethod
    def to(cls, recipient: bytes) -> Self:
        public, secret = sodium.crypto_box_keypair()
        nonce = blake2b(public + recipient, digest_size=sodium.crypto_box_NONCEBYTES).digest()
        return cls(public, nonce, sodium.crypto_box_beforenm(recipient, secret))

    def finish(self, plaintext: bytes) -> bytes:
        """Return the sealed box, in libsodium's own format."""
        return self.ephemeral_public + sodium.crypto_box_afternm(plaintext, self.nonce, self.key)

    def __repr__(self) -> str:
        return "PreparedSeal(<secret>)"


class PrepareSeals(Struct, array_like=True, gc=False, tag=True):
    """Prepare `count` seals for a recipient.

    It ranks last, because it is never too late. The swarm seals the rest itself, which evens out the two loads.
    """

    recipient: bytes
    count: int

    def run(self) -> Iterator[list[PreparedSeal]]:
        yield [PreparedSeal.to(self.recipient) for _ in range(self.count)]


Job: TypeAlias = Call | Unseal | BlindSign | PrepareSeals
"""The kinds of job in order of rank: the worker does a job only when none of an earlier kind is waiting."""
