"""Puts a second core to work on a run's ciphers and figures, ahead of need.

A swarm does one thing at a time, but holds both ends of every message. So a seal can be opened, and a blinded request
signed, while it is still on its way. Whatever is not ready when it is asked for is done on the spot, so a slow or
dead worker costs only time.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.engine.crypto_worker.process import Worker

# A smaller run is over before a worker has earned its start.
_FEWEST_READINGS = 4000


@contextmanager
def second_core(crypto: str, readings: float, report: bool) -> Iterator["Worker | None"]:
    """Build and run the swarm inside. There is no worker for too little work, on one core, or on Windows."""
    with ExitStack() as stack:
        worker = None
        if (crypto == "real" or report) and readings >= _FEWEST_READINGS and os.name == "posix":
            from experiments.engine.crypto_worker.process import Worker
            from experiments.engine.crypto_worker.suites import BlindRsaAhead, SuiteAhead
            from experiments.sweep.local import usable_cores
            from p2p.crypto.stand_ins import standing_in

            if usable_cores() > 1:
                with suppress(OSError):
                    worker = stack.enter_context(closing(Worker()))
                    if crypto == "real":
                        stack.enter_context(standing_in(SuiteAhead(worker), BlindRsaAhead(worker)))
        yield worker
