import ssl
import sys
from random import Random

import pytest
from gmpy2 import mpz
from hypothesis import given, settings
from hypothesis import strategies as st

from p2p.crypto import powers
from p2p.crypto.powers import Power, secret_powers


def random_power(random, bits):
    modulus = random.getrandbits(bits) | 1 | 1 << bits - 1
    base = random.choice([0, 1, modulus, modulus - 1, *[random.getrandbits(2 * bits)] * 8])
    return base, random.choice([1, *[random.randrange(1, modulus)] * 8]), modulus


# OpenSSL has a path of its own for two moduli of 1024 bits.
sizes = st.sampled_from([(1024, 1024)] * 4 + [(2, 64), (512, 512), (520, 1024), (1536, 1536)])


@pytest.mark.parametrize("with_openssl", [True, False])
@settings(max_examples=60)
@given(st.integers(), sizes)
def test_the_powers_are_pythons_own(with_openssl, seed, bits):
    random = Random(seed)
    pair = [random_power(random, size) for size in bits]
    with pytest.MonkeyPatch.context() as patch:
        if not with_openssl:
            patch.setattr(powers, "_openssl", lambda: None)
        assert secret_powers(*(Power(*map(mpz, power)) for power in pair)) == tuple(pow(*power) for power in pair)


@pytest.mark.skipif(
    sys.platform != "linux" or "_hashlib" in sys.builtin_module_names or ssl.OPENSSL_VERSION_NUMBER < 0x30000050,
    reason="this Python shares no OpenSSL 3",
)
def test_openssl_is_used_where_python_shares_it():
    assert powers._by_openssl(Power(mpz(2), mpz(10), mpz(1001)), Power(mpz(3), mpz(4), mpz(7))) == (23, 4)
