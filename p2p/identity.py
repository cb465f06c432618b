"""Who a node is: its keys, and the campaign's word for them."""

from msgspec import Struct

from p2p.crypto import Keys, PublicKeys, Suite


class Certificate(Struct, frozen=True, array_like=True):
    node: int
    keys: PublicKeys
    signature: bytes


class Identity(Struct, frozen=True):
    keys: Keys
    certificate: Certificate
    server: PublicKeys


def _statement(node: int, keys: PublicKeys) -> bytes:
    return b"trustmeter member %d %d " % (node, len(keys.sign)) + keys.sign + keys.box


def certify(node: int, keys: PublicKeys, suite: Suite, server: Keys) -> Certificate:
    return Certificate(node, keys, suite.sign(_statement(node, keys), server))


def is_genuine(certificate: Certificate, suite: Suite, server: PublicKeys) -> bool:
    return suite.verify(_statement(certificate.node, certificate.keys), certificate.signature, server)
