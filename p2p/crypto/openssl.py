"""Unpadded RSA from the OpenSSL that `hashlib` has loaded. `cryptography` does not offer it."""

import weakref
from contextlib import suppress
from ctypes import CDLL, POINTER, c_char_p, c_int, c_long, c_ulong, c_void_p, create_string_buffer
from functools import cache
from importlib import import_module

_NO_PADDING = 3
# 3.0.4 overruns a buffer in RSA (CVE-2022-2274).
_FAULTY_VERSION = 0x30000040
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
    """None where Python does not share it, as on Windows."""
    with suppress(ImportError, OSError, AttributeError):
        if path := import_module("_hashlib").__file__:
            library = CDLL(path)
            for name, (result, arguments) in _SIGNATURES.items():
                function = getattr(library, name)
                function.restype, function.argtypes = result, arguments
            if library.OpenSSL_version_num() != _FAULTY_VERSION:
                return library
    return None


class Key:
    """One half of a key pair, from its PKCS #1 form."""

    def __init__(self, library: CDLL, der: bytes, is_secret: bool) -> None:
        load = library.d2i_RSAPrivateKey if is_secret else library.d2i_RSAPublicKey
        self._library = library
        self._apply = library.RSA_private_decrypt if is_secret else library.RSA_public_encrypt
        self._pointer = load(None, c_char_p(der), len(der))
        if not self._pointer:
            library.ERR_clear_error()
            raise ValueError("OpenSSL refuses the key")
        # At exit, another thread may still be using it.
        weakref.finalize(self, library.RSA_free, self._pointer).atexit = False
        self._size = library.RSA_size(self._pointer)

    def apply(self, number: bytes) -> bytes | None:
        """The number to the power of the key's exponent, or None if OpenSSL refuses."""
        result = create_string_buffer(self._size)
        if self._apply(len(number), number, result, self._pointer, _NO_PADDING) == len(number):
            return result.raw
        self._library.ERR_clear_error()
        return None
