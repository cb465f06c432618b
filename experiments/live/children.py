"""Child processes that end with their parent, and are started again if someone kills them."""

import os
import signal
import subprocess
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

import trio

_MOST_RESTARTS = 25
# As `python -m`. Importing trustmeter first keeps a user's server.py or experiments.py from standing in for ours.
_RUN_MODULE = "import runpy, sys, trustmeter; runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"


class LiveError(RuntimeError):
    """A process of a live run has failed, through no mistake in the settings."""


@asynccontextmanager
async def python_child(module: str, *arguments: object, keep: Sequence[int] = ()) -> AsyncIterator[trio.Process]:
    """It must exit when its standard input closes. It has a session of its own, so Ctrl-C reaches the parent alone."""
    # Shielded, or a cancellation between the start and the `try` would leave it running.
    with trio.CancelScope(shield=True):
        try:
            process = await trio.lowlevel.open_process(
                [sys.executable, "-P", "-c", _RUN_MODULE, module, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=keep,
                start_new_session=True,
                # Plug-ins are found where the parent finds them. A thread pool in each child would only cost memory.
                env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
                | dict(os.environ, PYTHONPATH=os.pathsep.join(map(os.path.abspath, sys.path))),
            )
        except OSError as error:
            raise LiveError(f"Cannot start another process: {error.strerror}. Use fewer, with --jobs.") from error
    try:
        yield process
    finally:
        process.kill()
        with trio.CancelScope(shield=True):
            await process.wait()
            assert process.stdin is not None
            await process.stdin.aclose()


class Restarts:
    """Decides whether a process that has ended is started again."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.count = 0
        self._say = say
        self._in_a_row: dict[str, int] = {}

    def note_progress(self) -> None:
        self._in_a_row.clear()

    def allow(self, name: str, status: int) -> None:
        """The server takes SIGTERM as a request to stop, and exits with 0."""
        if status > 0:
            raise LiveError(f"{name} failed with status {status}. Its own message is above.")
        cause = f"was killed ({signal.strsignal(-status)})" if status else "was stopped"
        self._in_a_row[name] = self._in_a_row.get(name, 0) + 1
        if self._in_a_row[name] > _MOST_RESTARTS:
            raise LiveError(f"{name} {cause} {_MOST_RESTARTS} times with no progress. Is the machine out of memory?")
        self.count += 1
        self._say(f"{name} {cause}. Starting it again.")
