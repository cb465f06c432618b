"""RSA's two operations without padding, on GMP's integers.

As bytes, a public key is the modulus, and a secret key is its two primes, one after the other. The public exponent is
given separately, because one modulus serves many exponents.
"""

from functools import lru_cache

from gmpy2 import invert, mpz, powmod, powmod_sec

from p2p.errors import LocalError


def primes_of(secret: bytes) -> tuple[mpz, mpz]:
    half = len(secret) // 2
    return mpz.from_bytes(secret[:half]), mpz.from_bytes(secret[half:])


class RsaPublicKey:
    """A modulus n with a public exponent e. `size` is the length of the key in bytes."""

    def __init__(self, public: bytes, exponent: int) -> None:
        self.modulus = mpz.from_bytes(public)
        self.exponent = exponent
        self.size = len(public)

    @classmethod
    @lru_cache(maxsize=256)
    def cached(cls, public: bytes, exponent: int) -> "RsaPublicKey":
        """Return the key, which is set up only once while it stays in use."""
        return cls(public, exponent)

    def power(self, number: int) -> mpz:
        """Return number^e mod n, for a number below n (RSAVP1 of RFC 8017)."""
        return powmod(number, self.exponent, self.modulus)


class RsaPrivateKey:
    """The primes p and q of a modulus n, which can undo the power of one public exponent e.

    Raises LocalError if the key is damaged.
    """

    def __init__(self, secret: bytes, exponent: int) -> None:
        self._p, self._q = primes_of(secret)
        self._modulus = self._p * self._q
        self._exponent = exponent
        self._size = len(secret)
        # RFC 8017's dP, dQ and qInv.
        self._exponent_p = invert(exponent, self._p - 1)
        self._exponent_q = invert(exponent, self._q - 1)
        self._q_inverse = invert(self._q, self._p)
        # A trial, so that a damaged key is refused whatever a subclass computes roots with.
        self._checked_root(mpz(2))

    @classmethod
    @lru_cache(maxsize=256)
    def cached(cls, secret: bytes, exponent: int) -> "RsaPrivateKey":
        """Return the key, which is set up only once while it stays in use."""
        return cls(secret, exponent)

    def root(self, number: bytes) -> bytes | None:
        """Return the number's e-th root mod n (RSASP1), or None unless it has the key's size and lies below n."""
        if len(number) != self._size or mpz.from_bytes(number) >= self._modulus:
            return None
        return self._root(number)

    def _root(self, number: bytes) -> bytes:
        return bytes(self._checked_root(mpz.from_bytes(number)).to_bytes(self._size))

    def _checked_root(self, number: mpz) -> mpz:
        """Find the root mod p and mod q, and join the two by the Chinese remainder theorem."""
        root_p = powmod_sec(number, self._exponent_p, self._p)
        root_q = powmod_sec(number, self._exponent_q, self._q)
        root = root_q + self._q * ((root_p - root_q) * self._q_inverse % self._p)
        # A root that is right mod only one of the primes would give that prime away.
        if powmod(root, self._exponent, self._modulus) != number:
            raise LocalError("a blind signature failed its own check: the secret key is damaged")
        return root
