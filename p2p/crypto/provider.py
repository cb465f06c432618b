"""Decides which code computes the real ciphers in this process.

By default that is this package's own: PyNaCl and gmpy2. A driver may set a provider of faster suites, whose outputs
must be interchangeable with those.
"""

from p2p.crypto.interface import BlindSuite, Suite


class Provider:
    """Makes the plain real suites. Their libraries are slow to load, so each is imported when it is first needed."""

    def suite(self) -> Suite:
        from p2p.crypto.real import RealSuite

        return RealSuite()

    def blind_suite(self) -> BlindSuite:
        from p2p.crypto.blind_rsa import BlindRsa

        return BlindRsa()


_provider = Provider()


def current_provider() -> Provider:
    return _provider


def set_provider(provider: Provider) -> None:
    """Have `provider` make every real suite that is asked for by name from here on, in any thread."""
    global _provider
    _provider = provider
