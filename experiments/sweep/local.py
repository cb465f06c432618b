"""Worker processes on this machine: the parent's side, `LocalWorkers`, and the worker's side, `serve`.

The workers are fresh interpreters, not multiprocessing's children, which would run the user's script again and outlive
a parent that is killed. Pickled tasks go in on a worker's standard input, and answers come out on its standard output.
Only its parent holds those pipes.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from experiments.scenario.errors import InputError
from experiments.scenario.gc_tuning import collect_rarely
from experiments.sweep.tasks import Failed, Task

# Importing `trustmeter` first finds our packages, whatever files stand beside the user's script.
_START = "import sys; sys.path[:] = sys.argv[1:]; import trustmeter; from experiments.sweep.local import serve; serve()"
# A run fills one core. Threads inside it would only fight the other workers.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalWorkers:
    """Up to `jobs` worker processes, started as they are needed. See `Workers` for the methods."""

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
        """Send one task and queue its answer, or None if the worker dies. This runs in a thread of its own."""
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


def serve() -> None:
    """Carry out the parent's tasks, one after another, until the parent ends."""
    collect_rarely()
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # What a plug-in prints or reads must not touch the pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    modules = 0
    while True:
        answer = pickle.loads(tasks.get())()
        sys.stdout.flush()
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
        del answer
        gc.collect()  # A finished swarm is held together by cycles.
        if modules != len(sys.modules):
            modules = len(sys.modules)
            gc.freeze()  # Libraries stay, and need no second search.


def _listen(requests: IO[bytes], tasks: "queue.SimpleQueue[Any]") -> None:
    """Queue the parent's tasks, and end the process, in mid-run if need be, when the pipe closes.

    It closes however the parent ends, kill -9 included.
    """
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)
