"""Runs done and time left, on standard error: a bar on a terminal, a few lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_LOG_EVERY_S = 60


@contextmanager
def runs_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the runs done and the runs to do, first with 0 done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True)
    began = logged = time.monotonic()

    def status(done: int, total: int) -> str:
        nonlocal began
        if not done:
            began = time.monotonic()
            return f"{total:,} to run"
        left = timedelta(seconds=round((time.monotonic() - began) / done * (total - done)))
        return f"{done:,} of {total:,} runs, {left} left"

    def log(done: int, total: int) -> None:
        nonlocal logged
        if not done or done * 10 // total > (done - 1) * 10 // total or time.monotonic() > logged + _LOG_EVERY_S:
            logged = time.monotonic()
            print(f"{label}: {status(done, total)}", file=sys.stderr, flush=True)

    if not (console.is_terminal or console.is_jupyter):
        yield log
        return
    columns = TextColumn(label, markup=False), BarColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task("checking the points", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, description=status(done, total))
