"""The ciphers, behind one small interface, so that large sweeps can replace them by envelopes of the same size.

Blind signatures, which only the scorers' credentials need, are in `p2p.crypto.blind`.
"""

from p2p.crypto.interface import KEY_BYTES, SEAL_OVERHEAD, SIGNATURE_BYTES, TAG_BYTES, Keys, PublicKeys, Suite
from p2p.crypto.modelled import ModelledSuite
from p2p.crypto.provider import current_provider

__all__ = ["KEY_BYTES", "SEAL_OVERHEAD", "SIGNATURE_BYTES", "TAG_BYTES", "Keys", "PublicKeys", "Suite", "suite_named"]


def suite_named(name: str) -> Suite:
    """Return the ciphers for a value of the setting `run.crypto`: "real" or "modelled"."""
    return ModelledSuite() if name == "modelled" else current_provider().suite()
