"""Time the blinding and unblinding that a phone does (the paper's Section 6.1 and Fig. 4), with real signatures."""

from collections.abc import Mapping
from functools import partial
from time import process_time
from typing import NamedTuple

import numpy as np

from experiments.engine import accelerators
from experiments.studies import claims
from experiments.studies.artsense.settings import Settings
from experiments.studies.claims import Claim, Samples
from experiments.studies.context import Context
from experiments.studies.findings import Findings, interval_columns, table_from_rows
from p2p.apps.artsense.messages import NamedCertificate
from p2p.crypto.blind import blind_suite_named
from p2p.errors import LocalError
from p2p.messages import encode

_TASK = 1


class _Timing(NamedTuple):
    blinding_ms: float
    unblinding_ms: float


def measure_blinding(settings: Settings, context: Context) -> Findings:
    """Time both phases at each key size, and return Fig. 4's claims and the table `blinding_ms`."""
    timings = context.over_seeds(partial(_time_phases, settings.blinding_runs), settings.key_bits, "Blinding")
    blinding = {}
    unblinding = {}
    for bits, by_seed in zip(settings.key_bits, timings, strict=True):
        blinding[bits] = np.array([timing.blinding_ms for timing in by_seed])
        unblinding[bits] = np.array([timing.unblinding_ms for timing in by_seed])
    table = table_from_rows(
        {"phase": phase, "key_bits": bits, **interval_columns("mean", by_key_size[bits])}
        for phase, by_key_size in {"blinding": blinding, "unblinding": unblinding}.items()
        for bits in sorted(by_key_size)
    )
    note = "Fig. 4 is CPU time where the study ran, so it varies from run to run."
    return Findings(_judge(settings, blinding, unblinding), {"blinding_ms": table}, [note])


def _time_phases(runs: int, key_bits: int, seed: int) -> _Timing:
    """Return the mean CPU time to blind a named certificate, and to unblind and check its signature.

    The seed is unused: each seed is one more repetition, with a fresh key from the operating system.
    """
    accelerators.install()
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
    end = process_time()
    return _Timing(blinding_ms=(middle - start) * 1000 / runs, unblinding_ms=(end - middle) * 1000 / runs)


def _judge(settings: Settings, blinding: Mapping[int, Samples], unblinding: Mapping[int, Samples]) -> list[Claim]:
    """Judge Section 6.1 by each phase's milliseconds at each key size."""
    total = {f"{bits} bits": blinding[bits] + unblinding[bits] for bits in sorted(blinding, reverse=True)}
    largest = max(blinding)
    return [
        claims.ordering("Fig. 4: time grows with the key size (ms)", total),
        claims.ordering(
            f"Fig. 4: blinding takes longer than unblinding (ms at {largest} bits)",
            {"blinding": blinding[largest], "unblinding": unblinding[largest]},
            note="Our unblinding also checks the signature, as RFC 9474 requires.",
        ),
        claims.at_most(
            "Fig. 4: time of the slower phase (ms)",
            settings.expected.blinding_ms,
            np.maximum(blinding[largest], unblinding[largest]),
            unless="The paper timed Java on a Nexus S phone.",
        ),
        claims.not_measured("Fig. 4: energy grows with the key size", "grows", "Energy needs the phone."),
        claims.not_measured("Fig. 4: operations on one battery at 2048 bits", "> 10000", "Energy needs the phone."),
    ]
