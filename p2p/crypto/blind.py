"""Blind signatures, with which scorers issue credentials that they cannot trace. `BlindSuite` shows their use."""

from p2p.crypto.interface import PREFIX_BYTES, SERIES_LIMIT, Blinded, BlindSuite
from p2p.crypto.modelled import ModelledBlindSuite
from p2p.crypto.provider import current_provider

__all__ = ["PREFIX_BYTES", "SERIES_LIMIT", "BlindSuite", "Blinded", "blind_suite_named"]


def blind_suite_named(name: str) -> BlindSuite:
    """Return the blind signature scheme for a value of the setting `run.crypto`: "real" or "modelled"."""
    return ModelledBlindSuite() if name == "modelled" else current_provider().blind_suite()
