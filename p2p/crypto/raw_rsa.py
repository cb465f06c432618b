"""RSA's two operations. A public key is the modulus, and a secret key is its two primes.

OpenSSL finds a root about three times as fast as GMP, which gives the same numbers wherever OpenSSL cannot.
"""

from contextlib import suppress

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateNumbers, RSAPublicNumbers
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from gmpy2 import invert, mpz, powmod, powmod_sec

from p2p.crypto import openssl
from p2p.errors import LocalError


def primes_of(secret: bytes) -> tuple[mpz, mpz]:
    half = len(secret) // 2
    return mpz.from_bytes(secret[:half]), mpz.from_bytes(secret[half:])


class Powers:
    def __init__(self, public: bytes, exponent: int) -> None:
        self.modulus = mpz.from_bytes(public)
        self._exponent = exponent
        self._size = len(public)
        self._key = None
        if library := openssl.shared_library():
            with suppress(ValueError):
                key = RSAPublicNumbers(exponent, int(self.modulus)).public_key()
                self._key = openssl.Key(library, key.public_bytes(Encoding.DER, PublicFormat.PKCS1), is_secret=False)

    def of(self, number: int) -> mpz:
        """Of a number below the modulus."""
        if self._key and (power := self._key.apply(number.to_bytes(self._size))):
            return mpz.from_bytes(power)
        return powmod(number, self._exponent, self.modulus)


class Roots:
    def __init__(self, secret: bytes, exponent: int) -> None:
        self._p, self._q = p, q = primes_of(secret)
        self._modulus, self._exponent, self._size = p * q, exponent, len(secret)
        self._parts = invert(exponent, p - 1), invert(exponent, q - 1), invert(q, p)
        self._by_gmp(mpz(2))  # OpenSSL would sign with a damaged key.
        self._key = None
        if library := openssl.shared_library():
            with suppress(ValueError):
                whole, (root_p, root_q, q_inverse) = int(invert(exponent, (p - 1) * (q - 1))), map(int, self._parts)
                public = RSAPublicNumbers(exponent, int(self._modulus))
                key = RSAPrivateNumbers(int(p), int(q), whole, root_p, root_q, q_inverse, public)
                der = key.private_key(unsafe_skip_rsa_key_validation=True).private_bytes(
                    Encoding.DER, PrivateFormat.TraditionalOpenSSL, NoEncryption()
                )
                self._key = openssl.Key(library, der, is_secret=True)

    def of(self, number: bytes) -> bytes | None:
        """None unless the number has the key's size and lies below its modulus."""
        if len(number) != self._size or (value := mpz.from_bytes(number)) >= self._modulus:
            return None
        return (self._key and self._key.apply(number)) or self._by_gmp(value)

    def _by_gmp(self, number: mpz) -> bytes:
        p, q, (root_p, root_q, q_inverse) = self._p, self._q, self._parts
        mod_p, mod_q = powmod_sec(number, root_p, p), powmod_sec(number, root_q, q)
        root = mod_q + q * ((mod_p - mod_q) * q_inverse % p)
        # A faulty half of the CRT would give away the primes. OpenSSL checks for that too.
        if powmod(root, self._exponent, self._modulus) != number:
            raise LocalError("a blind signature failed its own check: the secret key is damaged")
        return bytes(root.to_bytes(self._size))
