"""What blinding and unblinding cost a phone (the paper's Fig. 4), with the product's real blind signatures."""

from time import process_time

from p2p.apps.artsense.messages import NamedCertificate
from p2p.crypto.blind import blind_suite_named
from p2p.errors import LocalError
from p2p.messages import encode

_TASK = 1


def blinding_ms(key_bits: int, runs: int) -> tuple[float, float]:
    """Mean CPU time to blind a named certificate, and to unblind and check its signature."""
    suite = blind_suite_named("real")
    secret = suite.new_key(key_bits)
    public = suite.public_key(secret)
    message = encode(NamedCertificate(node=1, task=_TASK, level=0.5, signature=bytes(64)))
    # One signature serves all runs, since signing is the server's cost. It also fills the caches.
    blinded = suite.blind(message, public, _TASK)
    answer = suite.sign(blinded.request, secret, _TASK) or b""
    if suite.finalize(message, answer, blinded.unblinder, public, _TASK) is None:
        raise LocalError("the blind signature that was to be timed does not verify")

    start = process_time()
    for _ in range(runs):
        suite.blind(message, public, _TASK)
    middle = process_time()
    for _ in range(runs):
        suite.finalize(message, answer, blinded.unblinder, public, _TASK)
    return (middle - start) * 1000 / runs, (process_time() - middle) * 1000 / runs
