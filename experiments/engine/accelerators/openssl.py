"""RSA's arithmetic in the OpenSSL that `hashlib` has loaded, which finds a root about three times as fast as GMP.

Blind signatures need RSA without padding, which `cryptography` does not offer, so this calls the C library itself.
Wherever OpenSSL cannot be reached, or refuses a key or a number, GMP gives the same result.
"""

import weakref
from contextlib import suppress
from ctypes import CDLL, POINTER, c_char_p, c_int, c_long, c_ulong, c_void_p, create_string_buffer
from functools import cache
from importlib import import_module

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateNumbers, RSAPublicNumbers
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from gmpy2 import invert, mpz

from p2p.crypto.blind_rsa import BlindRsa
from p2p.crypto.raw_rsa import RsaPrivateKey, RsaPublicKey

_NO_PADDING = 3
# 3.0.4 overruns a buffer in RSA (CVE-2022-2274).
_FAULTY_VERSION = 0x30000040
# Each C function's result type and argument types.
_LOAD = c_void_p, [c_void_p, POINTER(c_char_p), c_long]
_APPLY = c_int, [c_int, c_char_p, c_char_p, c_void_p, c_int]
_SIGNATURES = {
    "d2i_RSAPrivateKey": _LOAD,
    "d2i_RSAPublicKey": _LOAD,
    "RSA_private_decrypt": _APPLY,
    "RSA_public_encrypt": _APPLY,
    "RSA_size": (c_int, [c_void_p]),
    "RSA_free": (None, [c_void_p]),
    "ERR_clear_error": (None, []),
    "OpenSSL_version_num": (c_ulong, []),
}


@cache
def shared_library() -> CDLL | None:
    """Return Python's OpenSSL, or None if it is the faulty version or is not shared, as on Windows."""
    with suppress(ImportError, OSError, AttributeError):
        if path := import_module("_hashlib").__file__:
            library = CDLL(path)
            for name, (result, arguments) in _SIGNATURES.items():
                function = getattr(library, name)
                function.restype = result
                function.argtypes = arguments
            if library.OpenSSL_version_num() != _FAULTY_VERSION:
                return library
    return None


class _LoadedKey:
    """A public or private key in OpenSSL's memory, loaded from its PKCS #1 form. Raises ValueError if refused."""

    def __init__(self, library: CDLL, der: bytes, is_private: bool) -> None:
        load = library.d2i_RSAPrivateKey if is_private else library.d2i_RSAPublicKey
        self._library = library
        self._apply = library.RSA_private_decrypt if is_private else library.RSA_public_encrypt
        self._pointer = load(None, c_char_p(der), len(der))
        if not self._pointer:
            library.ERR_clear_error()
            raise ValueError("OpenSSL refuses the key")
        # At exit, another thread may still be using it.
        weakref.finalize(self, library.RSA_free, self._pointer).atexit = False
        self._size = library.RSA_size(self._pointer)

    def apply(self, number: bytes) -> bytes | None:
        """Return the number to the power of the key's exponent, or None if OpenSSL refuses."""
        result = create_string_buffer(self._size)
        if self._apply(len(number), number, result, self._pointer, _NO_PADDING) == len(number):
            return result.raw
        self._library.ERR_clear_error()
        return None


class OpenSslPublicKey(RsaPublicKey):
    """A public key whose powers OpenSSL computes."""

    def __init__(self, public: bytes, exponent: int) -> None:
        super().__init__(public, exponent)
        self._loaded = None
        if library := shared_library():
            with suppress(ValueError):
                key = RSAPublicNumbers(exponent, int(self.modulus)).public_key()
                self._loaded = _LoadedKey(library, key.public_bytes(Encoding.DER, PublicFormat.PKCS1), is_private=False)

    def power(self, number: int) -> mpz:
        if self._loaded and (power := self._loaded.apply(number.to_bytes(self.size))):
            return mpz.from_bytes(power)
        return super().power(number)


class OpenSslPrivateKey(RsaPrivateKey):
    """A private key whose roots OpenSSL finds. It too checks each root for a fault that would give a prime away."""

    def __init__(self, secret: bytes, exponent: int) -> None:
        super().__init__(secret, exponent)
        self._loaded = None
        if library := shared_library():
            with suppress(ValueError):
                self._loaded = _LoadedKey(library, self._as_pkcs1(), is_private=True)

    def _root(self, number: bytes) -> bytes:
        if self._loaded and (root := self._loaded.apply(number)):
            return root
        return super()._root(number)

    def _as_pkcs1(self) -> bytes:
        numbers = RSAPrivateNumbers(
            p=int(self._p),
            q=int(self._q),
            d=int(invert(self._exponent, (self._p - 1) * (self._q - 1))),
            dmp1=int(self._exponent_p),
            dmq1=int(self._exponent_q),
            iqmp=int(self._q_inverse),
            public_numbers=RSAPublicNumbers(self._exponent, int(self._modulus)),
        )
        # The full validation is slow, and the base class has already tried the key.
        key = numbers.private_key(unsafe_skip_rsa_key_validation=True)
        return key.private_bytes(Encoding.DER, PrivateFormat.TraditionalOpenSSL, NoEncryption())


class OpenSslBlindRsa(BlindRsa):
    """RSA blind signatures on OpenSSL's arithmetic."""

    public_key_type = OpenSslPublicKey
    private_key_type = OpenSslPrivateKey
