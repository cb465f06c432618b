"""The register of clients, and the check that a request comes from one of them."""

from msgspec import Struct

from p2p.crypto import KEY_BYTES, Keys, PublicKeys, Suite
from p2p.errors import PeerError
from p2p.identity import Certificate, certify
from p2p.messages import Request, decode_request, signed_part
from server.errors import NotAuthentic, Replayed


class Member(Struct):
    """A registered node, with the counter of the last request that was accepted from it."""

    certificate: Certificate
    counter: int = 0


class Members:
    """All registered nodes, numbered in order of registration."""

    def __init__(self, suite: Suite, keys: Keys) -> None:
        self._suite = suite
        self._keys = keys
        self._members: list[Member] = []
        self._by_keys: dict[PublicKeys, Certificate] = {}

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, keys: PublicKeys) -> bool:
        return keys in self._by_keys

    def keys_of(self, node: int) -> PublicKeys:
        """Return a registered node's public keys."""
        return self._members[node].certificate.keys

    def register(self, keys: PublicKeys) -> Certificate:
        """Give these keys the next number, or the one that they already have."""
        if len(keys.sign) != KEY_BYTES or len(keys.box) != KEY_BYTES:
            raise PeerError(f"public keys have {KEY_BYTES} bytes")
        if keys not in self._by_keys:
            self._by_keys[keys] = certify(len(self._members), keys, self._suite, self._keys)
            self._members.append(Member(self._by_keys[keys]))
        return self._by_keys[keys]

    def authenticate(self, data: bytes) -> Request:
        """Decode a request. Raises NotAuthentic unless a member signed it, and Replayed if its counter is used up."""
        request = decode_request(data)
        if request.node >= len(self._members):
            raise NotAuthentic(f"node {request.node} is not registered")
        member = self._members[request.node]
        message = signed_part(request.node, request.counter, request.body)
        if not self._suite.verify(message, request.signature, member.certificate.keys):
            raise NotAuthentic(f"the signature is not that of node {request.node}")
        if request.counter <= member.counter:
            raise Replayed("this request is a replay")
        return request

    def advance_counter(self, request: Request) -> None:
        """Note that this request was accepted, so that neither it nor an earlier one can be replayed."""
        self._members[request.node].counter = request.counter
