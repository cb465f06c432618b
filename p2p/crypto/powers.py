"""The two secret powers of an RSA signature, in constant time.

OpenSSL computes both at once, up to four times as fast as GMP. `cryptography` offers no unpadded RSA, so we call the
OpenSSL that `hashlib` has loaded. Where that cannot be reached, as on Windows, GMP gives the same numbers.
"""

from contextlib import ExitStack, suppress
from ctypes import CDLL, c_char_p, c_int, c_ulong, c_void_p, create_string_buffer
from functools import cache
from importlib import import_module
from typing import NamedTuple

from gmpy2 import mpz, powmod_sec

# 3.0.5. The function came with 3.0.0, and overran a buffer in 3.0.4 (CVE-2022-2274).
_OLDEST_OPENSSL = 0x30000050
_BN_FLG_CONSTTIME = 4
_SIGNATURES = {
    "OpenSSL_version_num": (c_ulong, []),
    "BN_CTX_new": (c_void_p, []),
    "BN_CTX_free": (None, [c_void_p]),
    "BN_bin2bn": (c_void_p, [c_char_p, c_int, c_void_p]),
    "BN_bn2binpad": (c_int, [c_void_p, c_char_p, c_int]),
    "BN_set_flags": (None, [c_void_p, c_int]),
    "BN_clear_free": (None, [c_void_p]),
    "BN_mod_exp_mont_consttime_x2": (c_int, [c_void_p] * 11),
}


class Power(NamedTuple):
    """The exponent is above 0, and the modulus is odd."""

    base: mpz
    exponent: mpz
    modulus: mpz


def secret_powers(one: Power, other: Power) -> tuple[mpz, mpz]:
    return _by_openssl(one, other) or (powmod_sec(*one), powmod_sec(*other))


@cache
def _openssl() -> CDLL | None:
    with suppress(ImportError, OSError, AttributeError):
        if path := import_module("_hashlib").__file__:
            library = CDLL(path)
            for name, (result, arguments) in _SIGNATURES.items():
                function = getattr(library, name)
                function.restype, function.argtypes = result, arguments
            if library.OpenSSL_version_num() >= _OLDEST_OPENSSL:
                return library
    return None


def _by_openssl(one: Power, other: Power) -> tuple[mpz, mpz] | None:
    if (library := _openssl()) is None:
        return None
    size = (max(*one[1:], *other[1:]).bit_length() + 7) // 8
    with ExitStack() as stack:

        def load(number: mpz) -> int | None:
            pointer: int | None = library.BN_bin2bn(number.to_bytes(size), size, None)
            if pointer:
                stack.callback(library.BN_clear_free, pointer)
                library.BN_set_flags(pointer, _BN_FLG_CONSTTIME)
            return pointer

        def read(pointer: int | None) -> mpz:
            digits = create_string_buffer(size)
            library.BN_bn2binpad(pointer, digits, size)
            return mpz.from_bytes(digits.raw)

        # Each starts with the room for its result.
        first, second = ([load(mpz(0)), load(base % m), load(exponent), load(m)] for base, exponent, m in (one, other))
        scratch = library.BN_CTX_new()
        stack.callback(library.BN_CTX_free, scratch)
        if not all([*first, *second, scratch]):
            raise MemoryError
        if not library.BN_mod_exp_mont_consttime_x2(*first, None, *second, None, scratch):
            return None
        return read(first[0]), read(second[0])
