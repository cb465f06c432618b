import sys
from functools import cache
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.engine.accelerators import openssl
from p2p.crypto.blind_rsa import BlindRsa
from p2p.crypto.raw_rsa import RsaPublicKey, primes_of
from p2p.errors import LocalError

new_key = cache(BlindRsa().new_key)
EXPONENT = 2**32 + 15


@pytest.fixture(params=["GMP", "OpenSSL", "OpenSSL out of reach"])
def suite(request, monkeypatch):
    if request.param == "OpenSSL out of reach":
        monkeypatch.setattr(openssl, "shared_library", lambda: None)
    return BlindRsa() if request.param == "GMP" else openssl.OpenSslBlindRsa()


@pytest.mark.parametrize("bits", [1024, 1040, 2048])
def test_powers_are_pythons_own_and_roots_undo_them(suite, bits):
    secret = new_key(bits)
    public = BlindRsa().public_key(secret)
    modulus, size = int.from_bytes(public), len(public)
    public_key = suite.public_key_type(public, EXPONENT)
    private_key = suite.private_key_type(secret, EXPONENT)
    for number in (0, 1, 2, modulus - 1, int(primes_of(secret)[0]), *(Random(n).randrange(modulus) for n in range(9))):
        power = pow(number, EXPONENT, modulus)
        assert public_key.power(number) == power
        assert private_key.root(power.to_bytes(size)) == number.to_bytes(size)
    assert [private_key.root(number) for number in (public, b"", bytes(size - 1), bytes(size + 1))] == [None] * 4


@given(st.integers(1, 2**1100) | st.integers(1, 9), st.integers(0, 2), st.integers(0))
def test_a_strange_modulus_from_a_peer_gives_the_right_power_too(modulus, zeros, number):
    public = modulus.to_bytes((modulus.bit_length() + 7) // 8 + zeros)
    for key_type in (RsaPublicKey, openssl.OpenSslPublicKey):
        assert key_type(public, EXPONENT).power(number % modulus) == pow(number, EXPONENT, modulus)


def test_a_damaged_key_signs_nothing(suite):
    p, q = map(int, primes_of(new_key(1024)))
    with pytest.raises(LocalError, match="damaged"):
        suite.private_key_type((p - p % 6 + 3).to_bytes(64) + q.to_bytes(64), EXPONENT)


@pytest.mark.skipif(sys.platform != "linux" or "_hashlib" in sys.builtin_module_names, reason="no shared OpenSSL")
def test_openssl_does_the_work_where_python_shares_it(monkeypatch):
    secret = new_key(1024)
    public_key = openssl.OpenSslPublicKey(BlindRsa().public_key(secret), EXPONENT)
    private_key = openssl.OpenSslPrivateKey(secret, EXPONENT)
    monkeypatch.setattr("p2p.crypto.raw_rsa.powmod", None)
    assert private_key.root(public_key.power(7).to_bytes(128)) == (7).to_bytes(128)
