"""What simulated accomplices can do by sharing their secret keys: make up receipts in each other's names.

Only the phones whose behaviour sets `shares_keys = True` put their keys on the ring.
"""

import os
from typing import Generic, Protocol

from p2p.crypto import Suite
from p2p.crypto.commitments import SALT_BYTES
from p2p.handles import T
from p2p.identity import Identity
from p2p.messages import Handover, Proof
from p2p.receipts import Receipt, Side, sign_handover
from p2p.sealer import Sealer


class Keyring(Protocol):
    """Where accomplices leave their keys for each other."""

    def share(self, phone: int, identity: Identity) -> None:
        """Put one of a phone's identities on the ring."""

    def identities_of(self, phone: int) -> list[Identity]:
        """Return the identities that a phone has shared, oldest first."""


class MemoryKeyring:
    """A `Keyring` for phones in one process."""

    def __init__(self) -> None:
        self._identities: dict[int, list[Identity]] = {}

    def share(self, phone: int, identity: Identity) -> None:
        self._identities.setdefault(phone, []).append(identity)

    def identities_of(self, phone: int) -> list[Identity]:
        return self._identities.get(phone, [])


class Forger(Generic[T]):
    """Makes proofs of handovers that never took place. Ids are given as they stand in a message."""

    def __init__(self, keyring: Keyring, suite: Suite, sealer: Sealer[T]) -> None:
        self.identities_of = keyring.identities_of
        self._suite = suite
        self._sealer = sealer

    def id_of(self, triplet: T) -> bytes:
        """Return a triplet's id."""
        return self._sealer.encode_id(self._sealer.ids_of([triplet])[0])

    def prove(self, signer: Identity, side: Side, holder: int, id_: bytes, ticket: int, time: float) -> Proof:
        """Return a proof for the node `holder` that `signer` gave it a triplet, or took one from it."""
        decoded = self._sealer.decode_id(id_)
        salt = os.urandom(SALT_BYTES)
        root = self._suite.commitments.commit([(decoded, ticket)], salt)
        other = signer.certificate.node
        handover = Handover(other, holder, time, root) if side == "gave" else Handover(holder, other, time, root)
        signature = sign_handover(handover, side, self._suite, signer.keys)
        return Receipt(handover, [decoded], [ticket], salt, signature).prove(0, self._suite)
