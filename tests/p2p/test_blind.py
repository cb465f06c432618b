import json
from functools import cache

import pytest

from experiments.engine.accelerators.openssl import OpenSslBlindRsa
from p2p.crypto.blind import PREFIX_BYTES, blind_suite_named
from p2p.crypto.blind_rsa import BlindRsa, blind_with

both = pytest.mark.parametrize("crypto", ["real", "modelled"])


@cache
def keyed(crypto, bits=1024, which=0):
    suite = blind_suite_named(crypto)
    secret = suite.new_key(bits)
    return suite, secret, suite.public_key(secret)


@pytest.mark.parametrize("kind", [BlindRsa, OpenSslBlindRsa])
@pytest.mark.parametrize("index", range(4))
def test_rfc_9474_vector(shared_data, index, kind):
    vector = json.loads((shared_data / "rfc9474" / "test_vectors_rfc9474.json").read_text())[index]
    v = {name: bytes.fromhex(text.removeprefix("0x")) for name, text in vector.items() if name != "name"}
    suite, secret, public = kind(len(v["salt"]), len(v["msg_prefix"])), v["p"] + v["q"], v["n"]
    factor = pow(int.from_bytes(v["inv"]), -1, int.from_bytes(public))
    blinded = blind_with(v["msg"], public, v["msg_prefix"], v["salt"], factor, key_type=kind.public_key_type)
    assert suite.public_key(secret) == public
    assert blinded.request == v["blinded_msg"]
    assert suite.sign(blinded.request, secret) == v["blind_sig"]
    assert suite.finalize(v["msg"], v["blind_sig"], blinded.unblinder, public) == v["msg_prefix"] + v["sig"]


@both
@pytest.mark.parametrize("series", [None, 0, 2**48 - 1])
def test_a_signature_fits_only_its_message_key_and_series(crypto, series):
    suite, secret, public = keyed(crypto)
    blinded = suite.blind(b"one", public, series)
    signature = suite.finalize(b"one", suite.sign(blinded.request, secret, series), blinded.unblinder, public, series)
    assert suite.verify(b"one", signature, public, series)
    assert not suite.verify(b"two", signature, public, series)
    assert not suite.verify(b"one", signature, public, 1)
    assert not suite.verify(b"one", signature, keyed(crypto, which=1)[2], series)
    assert not suite.verify(b"one", signature[:-1], public, series)


@both
def test_the_signer_chooses_the_series(crypto):
    suite, secret, public = keyed(crypto)
    blinded = suite.blind(b"one", public, 8)
    assert suite.finalize(b"one", suite.sign(blinded.request, secret, 7), blinded.unblinder, public, 8) is None


@both
@pytest.mark.parametrize("bits", [1024, 2048])
def test_sizes_depend_on_the_key_size_alone(crypto, bits):
    suite, secret, public = keyed(crypto, bits)
    blinded = suite.blind(b"one", public)
    answer = suite.sign(blinded.request, secret)
    signature = suite.finalize(b"one", answer, blinded.unblinder, public)
    assert len(public) == len(blinded.request) == len(answer) == bits // 8
    assert len(signature) == len(blinded.unblinder) == bits // 8 + PREFIX_BYTES
    assert suite.blind(b"one", public).request != blinded.request
    assert suite.sign(blinded.request[1:], secret) is None


def test_a_request_beyond_the_modulus_is_refused():
    suite, secret, public = keyed("real")
    assert suite.sign(public, secret) is None
