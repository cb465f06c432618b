"""A worker process on a second core: `Worker` is the parent's end of it, and `serve` is what the child runs.

Jobs travel on the child's standard input and answers on its standard output, as numbered frames of msgpack. The parent
never waits for the child, and must be ready to do any job itself. So a slow or dead worker costs only time.

The child ends at its first error. When the parent closes the worker, it logs what the child wrote to its standard
error, and whether it ended early. The child never writes to the terminal itself, where it would garble a progress bar,
or complain of a broken pipe after its parent was killed.
"""

import logging
import os
import struct
import subprocess
import sys
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from select import select
from typing import NamedTuple, get_args

from msgspec import msgpack

from experiments.engine.accelerators.jobs import Job
from experiments.scenario.gc_tuning import collect_rarely

# Importing trustmeter first keeps a user's server.py or experiments.py from standing in for our packages.
_START = f"import sys; sys.path[:] = sys.argv[1:]; import trustmeter; from {__name__} import serve; serve()"
# Room for a report's tables and figures, where the system lets us choose.
_PIPE_BYTES = 1 << 20
_READ_BYTES = 1 << 16
# A frame starts with its job's number and the length of its body.
_FRAME_HEAD = struct.Struct("<QQ")
_RANKS = {kind: rank for rank, kind in enumerate(get_args(Job))}
_log = logging.getLogger(__name__)


def frame(number: int, body: bytes) -> bytes:
    return _FRAME_HEAD.pack(number, len(body)) + body


class FrameReader:
    """Finds the frames in a stream of bytes, however that is cut into pieces."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """Take the next piece, and return the number and body of each frame that it completes."""
        buffer = self._buffer
        buffer += data
        frames = []
        while len(buffer) >= _FRAME_HEAD.size:
            number, size = _FRAME_HEAD.unpack_from(buffer)
            if len(buffer) < (end := _FRAME_HEAD.size + size):
                break
            frames.append((number, bytes(buffer[_FRAME_HEAD.size : end])))
            del buffer[:end]
        return frames


class _Pending(NamedTuple):
    on_answer: Callable[[bytes], None]
    answers_once: bool


class Worker:
    """Starts a worker process, and talks to it. No method waits for an answer, and none fails if the child has died.

    Raises OSError if the process cannot be started.
    """

    def __init__(self) -> None:
        # In a session of its own, so that Ctrl-C reaches only the parent.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            pipesize=_PIPE_BYTES,
        )
        assert self.process.stdin
        assert self.process.stdout
        assert self.process.stderr
        self._jobs = self.process.stdin
        self._answers = self.process.stdout
        self._errors = self.process.stderr
        for pipe in (self._jobs, self._answers, self._errors):
            os.set_blocking(pipe.fileno(), False)
        self._parent_pid = os.getpid()
        self._is_closed = False
        self._numbers = count()
        self._unsent = bytearray()
        self._reader = FrameReader()
        self._pending: dict[int, _Pending] = {}

    @property
    def is_usable(self) -> bool:
        """False once closed, and in a forked copy, which must share neither the pipes nor what came out of them."""
        return not self._is_closed and os.getpid() == self._parent_pid

    @property
    def backlog(self) -> int:
        """The number of jobs that may still be answered."""
        return len(self._pending)

    def submit(self, job: Job, on_answer: Callable[[bytes], None], answers_once: bool = True) -> None:
        """Queue a job for the next `poll`. A later one calls `on_answer` with each answer in msgpack, if any comes."""
        if self.is_usable:
            number = next(self._numbers)
            self._pending[number] = _Pending(on_answer, answers_once)
            self._unsent += frame(number, msgpack.encode(job))

    def poll(self) -> None:
        """Send the jobs that the pipe has room for, and hand out the answers that have arrived."""
        if not self.is_usable:
            return
        try:
            if self._unsent:
                del self._unsent[: self._jobs.write(self._unsent) or 0]
        except BrokenPipeError:
            self._close(has_died=True)
            return
        while data := self._answers.read(_READ_BYTES):
            for number, answer in self._reader.feed(data):
                pending = self._pending[number]
                if pending.answers_once:
                    del self._pending[number]
                pending.on_answer(answer)

    def close(self) -> None:
        """End the child at once, and log its errors."""
        if self.is_usable:
            self._close(has_died=self.process.poll() is not None)

    def _close(self, has_died: bool) -> None:
        self._is_closed = True
        self.process.kill()
        status = self.process.wait()
        errors = (self._errors.read() or b"").decode(errors="backslashreplace").rstrip()
        for pipe in (self._jobs, self._answers, self._errors):
            pipe.close()
        if has_died and status:
            cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            _log.warning("The second-core worker %s. That costs time, and changes no result.", cause)
        if errors:
            _log.warning("The second-core worker wrote:\n%s", errors)


class _QueuedJob(NamedTuple):
    """A job in the child's heap: by rank, and within a rank in the order sent."""

    rank: int
    number: int
    job: Job


def serve() -> None:
    """Do the parent's jobs until its pipe closes, which it does however the parent ends.

    Jobs are short, so this reads between them. A thread that waited for them would wake up on the parent's core.
    """
    collect_rarely()
    queue: list[_QueuedJob] = []
    reader = FrameReader()
    decode = msgpack.Decoder(Job).decode
    with os.fdopen(os.dup(1), "wb") as answers:
        # What a library prints must not get in between the frames.
        os.dup2(2, 1)
        while True:
            while not queue or select([0], [], [], 0)[0]:
                if not (data := os.read(0, _READ_BYTES)):
                    return
                for number, body in reader.feed(data):
                    job = decode(body)
                    heappush(queue, _QueuedJob(_RANKS[type(job)], number, job))
            queued = heappop(queue)
            for answer in queued.job.run():
                answers.write(frame(queued.number, msgpack.encode(answer)))
                answers.flush()
