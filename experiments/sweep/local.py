"""Workers on this machine.

They are fresh interpreters, not multiprocessing's children, which would run the user's script again and outlive a
parent that is killed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from experiments.scenario.errors import InputError
from experiments.sweep.tasks import Failed, Task

_START = "import sys; sys.path[:] = sys.argv[1:]; from experiments.sweep.worker import serve; serve()"
# A run fills one core. Threads inside it would only fight the other workers.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._all: set[subprocess.Popen[bytes]] = set()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._answers: queue.SimpleQueue[tuple[subprocess.Popen[bytes], Any, Any]] = queue.SimpleQueue()

    def capacity(self) -> int:
        return self._jobs

    def submit(self, ticket: Any, task: Task) -> None:
        process = self._idle.pop() if self._idle else self._start()
        threading.Thread(target=self._ask, args=(process, ticket, pickle.dumps(task)), daemon=True).start()

    def next_answer(self) -> tuple[Any, Any]:
        while True:
            # Without a timeout, Ctrl-C would not get through on Windows.
            with suppress(queue.Empty):
                process, ticket, answer = self._answers.get(timeout=0.5)
                break
        if answer is not None:
            self._idle.append(process)
            return ticket, answer
        self._end(process)
        status = process.returncode
        cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return ticket, Failed(f"its worker {cause}. If memory ran out, lower --jobs.", worker_died=True)

    def close(self) -> None:
        for process in self._all:
            process.kill()
        for process in list(self._all):
            self._end(process)

    def _start(self) -> "subprocess.Popen[bytes]":
        try:
            # In a session of its own, so that Ctrl-C reaches only the parent, which then ends the workers.
            process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"Cannot start a worker: {error.strerror}. Lower --jobs, and run again.") from error
        self._all.add(process)
        return process

    def _ask(self, process: "subprocess.Popen[bytes]", ticket: Any, request: bytes) -> None:
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except Exception:  # Whatever went wrong, the sweep must hear of it, or it would wait for ever.
            answer = None
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
        self._answers.put((process, ticket, answer))

    def _end(self, process: "subprocess.Popen[bytes]") -> None:
        process.kill()
        process.wait()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        self._all.discard(process)
