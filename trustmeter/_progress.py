"""Progress on standard error: a bar on a terminal, a few lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the fraction done."""
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield _log_quarters(label)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


def _log_quarters(label: str) -> Callable[[float], None]:
    shown = 0

    def log(fraction: float) -> None:
        nonlocal shown
        if int(fraction * 4) > shown:
            shown = int(fraction * 4)
            print(f"{label}: {fraction:.0%}", file=sys.stderr, flush=True)

    return log
