"""The command `trustmeter live`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

import trustmeter
from trustmeter.cli.options import run_output_options, scenario_options
from trustmeter.cli.run import summary_rows, written_rows
from trustmeter.cli.text import print_table, print_warnings


@click.command()
@scenario_options
@click.option("--speed", default=600.0, metavar="X", show_default=True, help="Emulated seconds per real second.")
@click.option("--processes", is_flag=True, help="Give each node a process of its own.")
@click.option("--jobs", type=int, metavar="N", help="Share the nodes among N processes.  [default: a few]")
@run_output_options
def live(
    scenario: str | None,
    overrides: dict[str, str],
    speed: float,
    processes: bool,
    jobs: int | None,
    out: Path,
    overwrite: bool,
    no_report: bool,
    animate: bool,
) -> None:
    """Run a swarm as real processes and sockets.

    Starts a server and the nodes on loopback, replays the scenario at --speed, and writes what `run` writes.
    """
    from experiments.live.child_processes import LiveError

    try:
        with _tidy_on_sigterm():
            result = trustmeter.live(
                scenario,
                speed=speed,
                processes=processes,
                jobs=jobs,
                out=out,
                overwrite=overwrite,
                report=not no_report,
                animate=animate,
                progress=True,
                settings=overrides,
            )
    except LiveError as error:
        raise click.ClickException(str(error)) from error
    print_warnings(result.summary["warnings"])
    held = result.summary["live"]
    rows: list[tuple[str, object]] = [
        *summary_rows(result),
        ("Speed", f"{_rounded(held['speed_held'])}× held, {_rounded(speed)}× asked"),
        ("Processes", f"1 server, {held['processes']} for nodes, {held['restarts']} restarts"),
        *written_rows(out, not no_report, animate),
    ]
    print_table(rows)


def _rounded(speed: float) -> str:
    return f"{speed:,.0f}" if speed >= 100 else f"{speed:.3g}"


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into an ordinary exit, so that the child processes and their folder are cleared away."""
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
