"""A node's identity: its keys, and the server's certificate that binds them to its number."""

from msgspec import Struct

from p2p.crypto import Keys, PublicKeys, Suite


class Certificate(Struct, frozen=True, array_like=True):
    """The server's signed statement that these keys belong to member number `node`."""

    node: int
    keys: PublicKeys
    signature: bytes


class Identity(Struct, frozen=True):
    """All that a node gets or makes when it registers: its own keys, its certificate and the server's public keys."""

    keys: Keys
    certificate: Certificate
    server: PublicKeys


def certify(node: int, keys: PublicKeys, suite: Suite, server: Keys) -> Certificate:
    """Issue a certificate, signed with the server's keys."""
    return Certificate(node, keys, suite.sign(_signed_text(node, keys), server))


def is_genuine(certificate: Certificate, suite: Suite, server: PublicKeys) -> bool:
    """Tell whether this server issued the certificate."""
    return suite.verify(_signed_text(certificate.node, certificate.keys), certificate.signature, server)


def _signed_text(node: int, keys: PublicKeys) -> bytes:
    return b"trustmeter member %d %d " % (node, len(keys.sign)) + keys.sign + keys.box
