"""The swarm's end of the worker. No call here waits for it, and none fails if it has died."""

import os
import subprocess
import sys
from collections.abc import Callable
from itertools import count

from msgspec import msgpack

from experiments.engine.crypto_worker.frames import Unframer, frame
from experiments.engine.crypto_worker.jobs import Job

_START = "import sys; sys.path[:] = sys.argv[1:]; from experiments.engine.crypto_worker.worker import serve; serve()"
# Room for a report's tables and figures, where the system lets us choose.
_PIPE_BYTES = 1 << 20
_READ_BYTES = 1 << 16


class Worker:
    def __init__(self) -> None:
        # In a session of its own, so that Ctrl-C reaches only the parent. It has no need to complain: a job that
        # fails there is done again here, and then raises here.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            pipesize=_PIPE_BYTES,
        )
        assert self.process.stdin
        assert self.process.stdout
        self._jobs, self._answers = self.process.stdin, self.process.stdout
        os.set_blocking(self._jobs.fileno(), False)
        os.set_blocking(self._answers.fileno(), False)
        self._owner = os.getpid()
        self._numbers = count()
        self._unsent = bytearray()
        self._unframer = Unframer()
        self._waiting: dict[int, tuple[Callable[[bytes], None], bool]] = {}

    @property
    def is_usable(self) -> bool:
        """False once closed, and in a forked copy, which must share neither the pipes nor what came out of them."""
        return not self._jobs.closed and os.getpid() == self._owner

    @property
    def backlog(self) -> int:
        return len(self._waiting)

    def submit(self, job: Job, on_answer: Callable[[bytes], None], once: bool = True) -> None:
        """`on_answer` is called by a later `exchange`, if ever, with the job's answer in msgpack, or with each one."""
        if self.is_usable:
            number = next(self._numbers)
            self._waiting[number] = on_answer, once
            self._unsent += frame(number, msgpack.encode(job))

    def exchange(self) -> None:
        """Send the jobs that the pipe has room for, and take the answers that are in."""
        if not self.is_usable:
            return
        try:
            if self._unsent:
                del self._unsent[: self._jobs.write(self._unsent) or 0]
        except BrokenPipeError:
            self.close()
            return
        while data := self._answers.read(_READ_BYTES):
            for number, answer in self._unframer.feed(data):
                on_answer, once = self._waiting[number]
                if once:
                    del self._waiting[number]
                on_answer(answer)

    def close(self) -> None:
        if self.is_usable:
            self.process.kill()
            self.process.wait()
            self._jobs.close()
            self._answers.close()
