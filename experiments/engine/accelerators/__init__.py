"""Two ways to compute the real ciphers sooner, and the one switch that turns both off. Neither changes a result.

- `openssl` does RSA's arithmetic in the OpenSSL that Python has loaded, in place of GMP.
- `worker` is a process on a second core. `worker_suites` hands it a run's seals and signatures before they are needed.

Both stay behind the interface of `p2p.crypto`: after `install`, whoever asks it for the real suites gets these. With
TRUSTMETER_ACCELERATORS=off in the environment, they get the plain ones. Child processes inherit the variable.

The modules here load cipher libraries, which a modelled run does without, so each is imported where it is needed.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

from experiments.engine.cores import usable_cores
from experiments.scenario.errors import InputError
from p2p.crypto import Suite
from p2p.crypto.blind import BlindSuite
from p2p.crypto.provider import Provider, set_provider

if TYPE_CHECKING:
    from experiments.engine.accelerators.worker import Worker

SWITCH = "TRUSTMETER_ACCELERATORS"
# A smaller run is over before a worker has earned its start.
_FEWEST_READINGS = 4000


class _Suites(NamedTuple):
    ciphers: Suite
    blind: BlindSuite


# The suites of the run that this thread is doing, if that has a worker. Another thread may be doing another run.
_worker_suites: ContextVar[_Suites | None] = ContextVar("worker suites", default=None)
_log = logging.getLogger(__name__)


def are_enabled() -> bool:
    """Read the switch. Raises InputError if it is set to anything but "on" or "off"."""
    value = os.environ.get(SWITCH) or "on"
    if value.lower() not in ("on", "off"):
        raise InputError(f"The environment variable {SWITCH} is {value!r}. Set it to on or off.")
    return value.lower() == "on"


def install() -> None:
    """Set which real suites this process uses, as the switch says. Call it before building a server or a phone."""
    set_provider(_AcceleratedProvider() if are_enabled() else Provider())


@contextmanager
def second_core(crypto: str, readings: float, report: bool) -> Iterator["Worker | None"]:
    """Give a worker to the swarm that is built and run inside the block, and yield it.

    `readings` is how many the run will sense, and `report` whether figures will be drawn. Yields None if the switch is
    off, if there is too little to do, on one core, and on Windows.
    """
    install()
    has_work = (crypto == "real" or report) and readings >= _FEWEST_READINGS
    is_possible = os.name == "posix" and usable_cores() > 1
    worker = _start_worker() if has_work and is_possible and are_enabled() else None
    if worker is None:
        yield None
        return
    with closing(worker):
        token = _worker_suites.set(_suites_of(worker) if crypto == "real" else None)
        try:
            yield worker
        finally:
            _worker_suites.reset(token)


def _start_worker() -> "Worker | None":
    from experiments.engine.accelerators.worker import Worker

    try:
        return Worker()
    except OSError as error:
        _log.warning("The second-core worker cannot start (%s), so the run takes longer.", error)
        return None


def _suites_of(worker: "Worker") -> _Suites:
    from experiments.engine.accelerators.worker_suites import WorkerBlindRsa, WorkerSuite

    return _Suites(WorkerSuite(worker), WorkerBlindRsa(worker))


class _AcceleratedProvider(Provider):
    """Gives the worker's suites inside `second_core`, and elsewhere the plain ciphers with OpenSSL's RSA."""

    def suite(self) -> Suite:
        suites = _worker_suites.get()
        return suites.ciphers if suites else super().suite()

    def blind_suite(self) -> BlindSuite:
        from experiments.engine.accelerators.openssl import OpenSslBlindRsa

        suites = _worker_suites.get()
        return suites.blind if suites else OpenSslBlindRsa()
