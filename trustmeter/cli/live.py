"""`trustmeter live`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from experiments.scenario.errors import InputError
from trustmeter.cli.options import scenario_options
from trustmeter.cli.run import closing_rows
from trustmeter.cli.text import print_table, print_warnings


@click.command()
@scenario_options
@click.option("--speed", default=600.0, metavar="X", show_default=True, help="Emulated seconds per real second.")
@click.option("--processes", is_flag=True, help="Give each node a process of its own.")
@click.option("--jobs", type=int, metavar="N", help="Share the nodes among N processes.  [default: a few]")
@click.option("--out", required=True, metavar="DIR", type=click.Path(readable=False), help="Folder for the results.")
@click.option("--overwrite", is_flag=True, help="Replace a result that is already in DIR.")
@click.option("--no-report", is_flag=True, help="Write the tables only, without mcc.png and report.html.")
@click.option("--animate", is_flag=True, help="Also write swarm.gif: the swarm over time, coloured by trust level.")
def live(
    scenario: str | None,
    overrides: dict[str, str],
    speed: float,
    processes: bool,
    jobs: int | None,
    out: str,
    overwrite: bool,
    no_report: bool,
    animate: bool,
) -> None:
    """Run a swarm as real processes and sockets.

    Starts a server and the nodes on loopback, replays the scenario at --speed, and writes what `run` writes.
    """
    from experiments.live.children import LiveError
    from trustmeter import _live

    if not out:
        raise InputError("--out is empty. Name a folder for the results.")
    try:
        with _tidy_on_sigterm():
            result = _live.live(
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
        *closing_rows(result),
        ("Speed", f"{_rounded(held['speed_held'])}× held, {_rounded(speed)}× asked"),
        ("Processes", f"1 server, {held['processes']} for nodes, {held['restarts']} restarts"),
        ("Tables", result.folder),
    ]
    if result.folder and not no_report:
        rows.append(("Report", result.folder / "report.html"))
    if result.folder and animate:
        rows.append(("Animation", result.folder / "swarm.gif"))
    print_table(rows)


def _rounded(speed: float) -> str:
    return f"{speed:,.0f}" if speed >= 100 else f"{speed:.3g}"


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
