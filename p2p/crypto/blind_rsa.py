"""RSA blind signatures, as in RFC 9474.

The client encodes its message as a number m, as for an RSA-PSS signature, and draws a random factor r. It sends
m·r^e mod n, which shows nothing of m. The signer answers with the e-th root, m^(1/e)·r. Dividing by r leaves an
ordinary RSA-PSS signature, which the signer has never seen.

Series are our addition, after Chaum's coin values: each has a prime public exponent of its own. Roots for one prime
are no help in finding roots for another, and a new series costs no new modulus.
"""

import os
from functools import lru_cache
from hashlib import sha384

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.hashes import SHA384
from gmpy2 import invert, mpz, next_prime

from p2p.crypto.interface import PREFIX_BYTES, SERIES_LIMIT, Blinded
from p2p.crypto.raw_rsa import RsaPrivateKey, RsaPublicKey, primes_of
from p2p.errors import LocalError, PeerError

_HASH_BYTES = 48
_EXPONENT = 65537
# Wider than any gap between primes below 2**64, so no two series share an exponent.
_SERIES_STRIDE = 2048


class BlindRsa:
    """A `BlindSuite` that is the RFC's RSABSSA-SHA384-PSS-Randomized by default.

    No salt gives its PSSZERO variants, and no prefix its Deterministic ones.
    """

    # A subclass may compute RSA's two operations in another way.
    public_key_type: type[RsaPublicKey] = RsaPublicKey
    private_key_type: type[RsaPrivateKey] = RsaPrivateKey

    def __init__(self, salt_bytes: int = _HASH_BYTES, prefix_bytes: int = PREFIX_BYTES) -> None:
        self._salt_bytes = salt_bytes
        self._prefix_bytes = prefix_bytes
        self._padding = padding.PSS(padding.MGF1(SHA384()), salt_bytes)

    def new_key(self, bits: int) -> bytes:
        key = rsa.generate_private_key(_EXPONENT, bits).private_numbers()
        return key.p.to_bytes(bits // 16) + key.q.to_bytes(bits // 16)

    def public_key(self, secret: bytes) -> bytes:
        p, q = primes_of(secret)
        return int(p * q).to_bytes(len(secret))

    def blind(self, message: bytes, public: bytes, series: int | None = None) -> Blinded:
        # The spare bytes make the bias of the remainder negligible.
        factor = int.from_bytes(os.urandom(len(public) + 16)) % int.from_bytes(public)
        prefix = os.urandom(self._prefix_bytes)
        salt = os.urandom(self._salt_bytes)
        return blind_with(message, public, prefix, salt, factor, series, self.public_key_type)

    def sign(self, request: bytes, secret: bytes, series: int | None = None) -> bytes | None:
        return self.private_key_type.cached(secret, _exponent(series)).root(request)

    def finalize(
        self, message: bytes, answer: bytes, unblinder: bytes, public: bytes, series: int | None = None
    ) -> bytes | None:
        if len(answer) != len(public):
            return None
        prefix = unblinder[: self._prefix_bytes]
        inverse = mpz.from_bytes(unblinder[self._prefix_bytes :])
        root = mpz.from_bytes(answer) * inverse % mpz.from_bytes(public)
        signature = prefix + bytes(root.to_bytes(len(public)))
        return signature if self.verify(message, signature, public, series) else None

    def verify(self, message: bytes, signature: bytes, public: bytes, series: int | None = None) -> bool:
        prefix = signature[: self._prefix_bytes]
        root = signature[self._prefix_bytes :]
        if len(root) != len(public):
            return False
        try:
            _verifier(public, series).verify(root, prefix + message, self._padding, SHA384())
        except (InvalidSignature, ValueError):
            return False
        return True


def blind_with(
    message: bytes,
    public: bytes,
    prefix: bytes,
    salt: bytes,
    factor: int,
    series: int | None = None,
    key_type: type[RsaPublicKey] = RsaPublicKey,
) -> Blinded:
    """Do the RFC's Prepare and Blind with their random choices given: the prefix, the salt and the factor r.

    Raises PeerError if the signer's key would not hide the message.
    """
    key = key_type.cached(public, _exponent(series))
    modulus = key.modulus
    encoded = _pss_encode(prefix + message, salt, modulus.bit_length() - 1)
    # One inversion shows that both numbers are coprime to the modulus, and gives the factor's inverse.
    try:
        inverse = invert(encoded * factor, modulus) * encoded % modulus
    except ZeroDivisionError:
        raise PeerError("the signer's key has small factors, and would not hide the message") from None
    request = encoded * key.power(factor) % modulus
    return Blinded(request.to_bytes(len(public)), prefix + inverse.to_bytes(len(public)))


def _pss_encode(message: bytes, salt: bytes, bits: int) -> int:
    """Encode a message as a number of at most `bits` bits, by EMSA-PSS-ENCODE of RFC 8017."""
    digest = sha384(bytes(8) + sha384(message).digest() + salt).digest()
    block_bytes = (bits + 7) // 8 - _HASH_BYTES - 1
    mask = b"".join(sha384(digest + index.to_bytes(4)).digest() for index in range(block_bytes // _HASH_BYTES + 1))
    block = int.from_bytes(b"\x01" + salt) ^ int.from_bytes(mask[:block_bytes])
    return int.from_bytes(block.to_bytes(block_bytes) + digest + b"\xbc") % (1 << bits)


@lru_cache(maxsize=256)
def _exponent(series: int | None) -> int:
    """Return the public exponent of a series: the first prime in a range that is the series' own."""
    if series is None:
        return _EXPONENT
    if not 0 <= series < SERIES_LIMIT:
        raise LocalError(f"a series must be from 0 to below {SERIES_LIMIT}, not {series}")
    # From 2**32 on, a prime is all but certain not to divide p - 1 or q - 1.
    return int(next_prime((1 << 32) + series * _SERIES_STRIDE))


@lru_cache(maxsize=256)
def _verifier(public: bytes, series: int | None) -> rsa.RSAPublicKey:
    return rsa.RSAPublicNumbers(_exponent(series), int.from_bytes(public)).public_key()
