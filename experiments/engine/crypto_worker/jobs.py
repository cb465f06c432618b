"""What the worker can be asked to do. A job yields its answers. Its tag is its rank: the lowest is done first."""

from collections.abc import Iterator
from importlib import import_module
from typing import TypeAlias

from msgspec import Struct, msgpack

from p2p.crypto import Keys
from p2p.crypto.blind import Blinded
from p2p.crypto.blind_rsa import BlindRsa
from p2p.crypto.real import RealSuite
from p2p.crypto.seal_halves import HalfSeal, begin_seal

_SUITE, _BLIND = RealSuite(), BlindRsa()


class LoadDrawing(Struct, array_like=True, tag=0):
    def run(self) -> Iterator[None]:
        import_module("experiments.report.page")
        yield None


class Draw(Struct, array_like=True, tag=1):
    """`result` is a summary, tables and settings in msgpack. Answers for each section, from the last one up."""

    result: bytes

    def run(self) -> Iterator[object]:
        from experiments.report.page import SECTIONS, drawn
        from experiments.results.run import RunResult

        result = RunResult(*msgpack.decode(self.result))
        for build in reversed(SECTIONS):
            yield drawn(build(result))


class Open(Struct, array_like=True, gc=False, tag=2):
    seals: list[bytes]
    keys: Keys

    def run(self) -> Iterator[list[bytes | None]]:
        yield _SUITE.unseal(self.seals, self.keys)


class Sign(Struct, array_like=True, gc=False, tag=3):
    """Gives the signer's answer, and the signature that it unblinds to if that passes its check."""

    message: bytes
    blinded: Blinded
    secret: bytes
    public: bytes
    series: int | None

    def run(self) -> Iterator[tuple[bytes | None, bytes | None]]:
        answer = _BLIND.sign(self.blinded.request, self.secret, self.series)
        yield answer, answer and _BLIND.finalize(self.message, answer, self.blinded.unblinder, self.public, self.series)


class BeginSeals(Struct, array_like=True, gc=False, tag=4):
    """Last in rank, because it is never too late. The swarm seals the rest itself, which evens out the two loads."""

    recipient: bytes
    count: int

    def run(self) -> Iterator[list[HalfSeal]]:
        yield [begin_seal(self.recipient) for _ in range(self.count)]


Job: TypeAlias = LoadDrawing | Draw | Open | Sign | BeginSeals
