"""Show progress on standard error: a bar on a terminal, a few lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta
from typing import TypeAlias

OnProgress: TypeAlias = Callable[[float], None]
"""A function that is called with the fraction done."""

_LOG_EVERY_S = 60


def showing(progress: bool | OnProgress, label: str) -> AbstractContextManager[OnProgress | None]:
    """Turn a public function's `progress` argument into the function to call: a bar's, the caller's own, or None."""
    return progress_bar(label) if progress is True else nullcontext(progress or None)


@contextmanager
def progress_bar(label: str) -> Iterator[OnProgress]:
    """Show a bar, and give the function that moves it."""
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield _log_quarters(label)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


def _log_quarters(label: str) -> OnProgress:
    """Return a function that prints a line whenever another quarter is done."""
    shown = 0

    def log(fraction: float) -> None:
        nonlocal shown
        if int(fraction * 4) > shown:
            shown = int(fraction * 4)
            print(f"{label}: {fraction:.0%}", file=sys.stderr, flush=True)

    return log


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

    if not (console.is_terminal or console.is_jupyter):
        yield log
        return
    columns = TextColumn(label, markup=False), BarColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task("checking the points", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, description=status(done, total))
