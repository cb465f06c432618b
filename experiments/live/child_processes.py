"""Child processes that end with their parent, and the rule for starting a killed one again."""

import os
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

import trio

_MOST_RESTARTS = 25
# As `python -m`. Importing trustmeter first keeps a user's server.py or experiments.py from standing in for ours.
_RUN_MODULE = "import runpy, sys, trustmeter; runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"


class LiveError(RuntimeError):
    """A process of a live run has failed, through no mistake in the settings."""


@asynccontextmanager
async def python_child(module: str, *arguments: object, pass_fds: Sequence[int] = ()) -> AsyncIterator[trio.Process]:
    """Run a module in a child process, and kill it when the block ends. Raises LiveError if it cannot start.

    The module must exit when its standard input closes: that is how it learns that its parent was killed.
    """
    # Shielded, or a cancellation between the start and the `try` would leave it running.
    with trio.CancelScope(shield=True):
        try:
            process = await trio.lowlevel.open_process(
                [sys.executable, "-P", "-c", _RUN_MODULE, module, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=pass_fds,
                start_new_session=True,  # Ctrl-C then reaches the parent alone.
                env=_child_environment(),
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


def _child_environment() -> dict[str, str]:
    # A thread pool in each child would only cost memory.
    defaults = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # The child finds plug-ins where the parent does.
    search_path = os.pathsep.join(map(os.path.abspath, sys.path))
    return {**defaults, **os.environ, "PYTHONPATH": search_path}


class RestartPolicy:
    """Decides whether a process that has ended is started again: yes if it was killed, and no if it failed."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.restarts = 0
        self._say = say
        self._ends_without_progress: Counter[str] = Counter()

    def note_progress(self) -> None:
        """Note that the run has moved on, so that earlier kills no longer count against the limit."""
        self._ends_without_progress.clear()

    def approve_restart(self, name: str, status: int) -> None:
        """Count and announce the restart of a process that ended with `status`. Raises LiveError to refuse it."""
        if status > 0:
            raise LiveError(f"{name} failed with status {status}. Its own message is above.")
        # The server takes SIGTERM as a request to stop, and exits with 0.
        cause = f"was killed ({signal.strsignal(-status)})" if status else "was stopped"
        self._ends_without_progress[name] += 1
        if self._ends_without_progress[name] > _MOST_RESTARTS:
            raise LiveError(f"{name} {cause} {_MOST_RESTARTS} times with no progress. Is the machine out of memory?")
        self.restarts += 1
        self._say(f"{name} {cause}. Starting it again.")
