"""The workers of a Dask cluster. They share no folder with the sweep, so all that a task needs travels with it."""

import logging
import queue
import time
import warnings
from contextlib import suppress
from typing import Any

from experiments.scenario.errors import InputError
from experiments.sweep.tasks import Failed, Task, loaded_code

CONNECT_S = 10
WITHOUT_WORKERS_S = 120
_COUNT_EVERY_S = 2
_RESUME = "then run the same command again: finished runs are kept."


class ClusterWorkers:
    """A connection to the scheduler at `address`. See `Workers` for the methods.

    Raises InputError if none answers there, if it is lost, or if a worker's code version is not `code`.
    """

    def __init__(self, address: str, code: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Install it with: pip install '.[cluster]'") from None
        self._dask: Any = distributed
        self._address = address
        self._tickets: dict[Any, Any] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"--scheduler: no Dask scheduler answers at {address}. Give its address as tcp://HOST:PORT."
            ) from error
        try:
            self._seen_workers_at = time.monotonic()
            self._count_workers()
            self._check_code(code)
        except BaseException:
            self.close()
            raise

    def capacity(self) -> int:
        """Allow two tasks a thread, so that no worker waits for the network."""
        return max(1, 2 * self._threads)

    def submit(self, ticket: Any, task: Task) -> None:
        if self._client.status != "running":
            raise self._lost()
        with warnings.catch_warnings():
            # Dask suggests scattering large arguments, but scattered data dies with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(task, pure=False)
        self._tickets[future] = ticket
        future.add_done_callback(self._finished.put)

    def next_answer(self) -> tuple[Any, Any]:
        while True:
            if time.monotonic() > self._counted_at + _COUNT_EVERY_S:
                self._count_workers()
            with suppress(queue.Empty):
                future = self._finished.get(timeout=0.5)
                break
        ticket = self._tickets.pop(future)
        try:
            return ticket, future.result()
        except self._dask.KilledWorker:
            return ticket, Failed("each worker that took it died. If memory ran out, give them more.", worker_died=True)
        except Exception as error:  # Tasks raise nothing, so this is the cluster's own trouble.
            self._count_workers()
            return ticket, Failed(f"the cluster reports {type(error).__name__}: {error}", worker_died=True)
        finally:
            future.release()

    def close(self) -> None:
        """Disconnect. The scheduler drops the tasks of a client that has gone."""
        # Closing without a scheduler logs Dask's own tracebacks, and our message already says what happened.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            with suppress(OSError):
                self._client.close()
        finally:
            log.disabled = was_disabled

    def _count_workers(self) -> None:
        """Count the workers' threads again, since workers come and go. Give up after too long without any."""
        if self._client.status != "running":
            raise self._lost()
        try:
            self._threads = int(sum(self._client.nthreads().values()))
        except (OSError, AttributeError) as error:
            raise self._lost() from error
        self._counted_at = time.monotonic()
        if self._threads:
            self._seen_workers_at = self._counted_at
        elif self._counted_at > self._seen_workers_at + WITHOUT_WORKERS_S:
            raise InputError(f"{self._address} has had no worker for {WITHOUT_WORKERS_S} s. Start some, {_RESUME}")

    def _check_code(self, code: str) -> None:
        """Refuse a worker with another code version. Each task checks this too, for workers that join later."""
        try:
            versions = self._client.run(loaded_code, on_error="return")
        except OSError as error:
            raise self._lost() from error
        for worker, theirs in versions.items():
            # A worker that has just died is no reason to stop.
            if theirs != code and not isinstance(theirs, OSError):
                has = f"runs the code version {theirs}" if isinstance(theirs, str) else f"fails with {theirs!r}"
                raise InputError(
                    f"The worker {worker} {has}, and this sweep has {code}. "
                    "Install the same TrustMeter, numpy, scipy and scikit-learn there, and restart it."
                )

    def _lost(self) -> InputError:
        return InputError(f"The scheduler at {self._address} no longer answers. Restart it, {_RESUME}")
