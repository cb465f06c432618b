"""Show progress on standard error: a bar on a terminal, a few lines in a log or a notebook."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from datetime import timedelta
from typing import Self, TypeAlias

from mobility.phases import watch_phases

OnProgress: TypeAlias = Callable[[float], None]
"""A function that is called with the fraction done."""

_LOG_EVERY_S = 60
_QUIET_S = 1.5
_LOOK_EVERY_S = 0.1


def showing(progress: bool | OnProgress, label: str) -> AbstractContextManager[OnProgress | None]:
    """Turn a public function's `progress` argument into the function to call: a bar's, the caller's own, or None."""
    return progress_bar(label) if progress is True else nullcontext(progress or None)


@contextmanager
def progress_bar(label: str) -> Iterator[OnProgress]:
    """Show a bar with the phase and the time spent, and give the function that moves it."""
    if not _is_terminal():
        with ProgressLog(label) as log:
            yield log.advance
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, ProgressColumn, Task, TaskProgressColumn, TimeElapsedColumn
    from rich.text import Text

    class Heading(ProgressColumn):
        def render(self, task: Task) -> Text:
            return Text(": ".join([label, *phases[-1:]]))

    columns = Heading(), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    with (
        watch_phases() as phases,
        Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar,
    ):
        task = bar.add_task(label, total=None)
        # A full bar would stop its clock, though further phases may follow.
        yield lambda fraction: bar.update(task, total=1.0, completed=min(fraction, 0.999))


def _is_terminal() -> bool:
    """Tell whether a bar can be drawn. A notebook gets lines, since rich's bar there needs ipywidgets."""
    return sys.stderr.isatty() and "ipykernel" not in sys.modules


class ProgressLog:
    """Prints the progress of a `with` block as lines: one for each quarter done, and one for each long phase.

    A thread names the phase once there has been silence for `_QUIET_S`, so quick work prints nothing of it. It repeats
    that at growing intervals. With `needs_phase`, work outside any named phase is not announced.
    """

    def __init__(self, label: str, needs_phase: bool = False) -> None:
        self._label = label
        self._needs_phase = needs_phase
        self._fraction = 0.0
        self._quarters = 0
        self._began = self._printed_at = time.monotonic()
        self._stopped = threading.Event()
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        phases = self._stack.enter_context(watch_phases())
        self._thread = threading.Thread(target=self._announce_phases, args=(phases,), daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *raised: object) -> None:
        self.stop()
        self._stack.close()

    def stop(self) -> None:
        """Announce no more phases."""
        self._stopped.set()
        self._thread.join()

    def advance(self, fraction: float) -> None:
        """Note the fraction done, and print it if another quarter is."""
        self._fraction = fraction
        if int(fraction * 4) > self._quarters:
            self._quarters = int(fraction * 4)
            self._print(f"{self._label}: {fraction:.0%}")

    def _announce_phases(self, phases: list[str]) -> None:
        announced = None
        patience_s = _QUIET_S
        while not self._stopped.wait(_LOOK_EVERY_S):
            innermost = phases[-1:]
            if innermost != announced:
                patience_s = _QUIET_S
            now = time.monotonic()
            if now >= self._printed_at + patience_s and (innermost or not self._needs_phase):
                announced = innermost
                patience_s = min(2 * patience_s, _LOG_EVERY_S)
                doing = innermost or ([f"{self._fraction:.0%}"] if self._fraction else [])
                self._print(f"{': '.join([self._label, *doing])} ({now - self._began:,.0f} s)")

    def _print(self, line: str) -> None:
        self._printed_at = time.monotonic()
        # One write, so that the lines of the two threads cannot mix.
        print(line + "\n", end="", file=sys.stderr, flush=True)


@contextmanager
def runs_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show the runs done and the time left. Call the given function with the runs done, from 0, and their total."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True)
    began = time.monotonic()
    logged = began

    def status(done: int, total: int) -> str:
        nonlocal began
        if not done:
            began = time.monotonic()
            return f"{total:,} to run"
        left = timedelta(seconds=round((time.monotonic() - began) / done * (total - done)))
        return f"{done:,} of {total:,} runs, {left} left"

    def log(done: int, total: int) -> None:
        nonlocal logged
        is_next_tenth = not done or done * 10 // total > (done - 1) * 10 // total
        if is_next_tenth or time.monotonic() > logged + _LOG_EVERY_S:
            logged = time.monotonic()
            print(f"{label}: {status(done, total)}", file=sys.stderr, flush=True)

    if console.is_jupyter or not console.is_terminal:
        yield log
        return
    columns = TextColumn(label, markup=False), BarColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task("checking the points", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, description=status(done, total))
