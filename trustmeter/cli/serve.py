"""The command `trustmeter serve`."""

import logging
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from experiments.scenario.errors import InputError
from server.web.limits import MEANINGS, Limits
from trustmeter.cli.options import Command, scenario_options
from trustmeter.cli.text import printable

_PATH = click.Path(readable=False, path_type=Path)
_FASTEST = 1e6


def _limit_options(command: Command) -> Command:
    """Give `command` an option for each of the server's limits."""
    for name, default in reversed(Limits._field_defaults.items()):
        option = click.option(_flag(name), default=default, metavar="N", show_default=True, help=MEANINGS[name])
        command = option(command)
    return command


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@click.command()
@click.option(
    "--store", default="campaign", show_default=True, metavar="DIR", help="The campaign's folder: new or old."
)
@click.option("--host", default="127.0.0.1", show_default=True, help="Any but loopback needs TLS and a token.")
@click.option("--port", default=8470, type=click.IntRange(0, 65535), show_default=True, help="0 picks a free one.")
@click.option("--tls-cert", metavar="FILE", type=_PATH, help="Serve HTTPS with this PEM certificate.")
@click.option("--tls-key", metavar="FILE", type=_PATH, help="Its key, unless that is in the same file.")
@click.option("--token-file", metavar="FILE", type=_PATH, help="Registering needs this token. Made if missing.")
@click.option("--speed", type=float, metavar="X", help="Campaign seconds per real second.  [default: 1]")
@click.option("--driven-clock", is_flag=True, help="Take the time from the requests. On loopback only.")
@click.option("--address-file", metavar="FILE", type=_PATH, help="Write the URL here once requests are answered.")
@click.option("--exit-with-stdin", is_flag=True, help="Stop when standard input closes, as when a parent dies.")
@_limit_options
@scenario_options
def serve(
    scenario: str | None,
    overrides: dict[str, str],
    store: str,
    speed: float | None,
    driven_clock: bool,
    address_file: Path | None,
    exit_with_stdin: bool,
    **given: Any,
) -> None:
    """Serve a campaign over HTTP, until Ctrl-C.

    The scenario and its flags set the rules of a new store. Leave them out to carry on with an existing one.
    """
    import trio

    from experiments.live.serving.access import Access
    from experiments.live.serving.service import ShutdownWatcher, serve_campaign
    from experiments.scenario.load import load_with_origins
    from experiments.scenario.schema import Scenario
    from trustmeter._input import as_input_error
    from trustmeter._progress import ProgressLog

    limits = Limits(*(_checked_limit(name, given.pop(name)) for name in Limits._fields))
    if not store:
        raise InputError("--store is empty. Name a folder for the campaign.")
    if speed is not None and driven_clock:
        raise InputError("--driven-clock takes the time from the requests, so it has no --speed. Keep one.")
    if speed is not None and not 0 < speed <= _FASTEST:
        raise InputError(f"--speed must be above 0, and at most {_FASTEST:,.0f}.")
    if address_file:
        _check_address_file(address_file)
    checked, origins = load_with_origins(scenario, overrides, Scenario)
    wanted = checked if scenario or overrides else None
    clock_speed = None if driven_clock else speed or 1.0

    async def main() -> None:
        shutdown = ShutdownWatcher(exit_with_stdin)
        opening: list[str] = []

        def announce(url: str) -> None:
            starting.stop()
            shutdown.begin_serving()
            if address_file:
                _write_address(address_file, url)
            # The address comes first, and all in one write, for a parent that reads only one line.
            click.echo("\n".join([f"Serving on {url}", *map(printable, opening)]))

        access = Access(**given)
        await serve_campaign(Path(store), wanted, access, limits, clock_speed, announce, shutdown.stop, opening.append)

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    with as_input_error(origins), ProgressLog("Opening the store", needs_phase=True) as starting:
        trio.run(main)


def _checked_limit(name: str, value: Any) -> Any:
    """Return the value of a limit. Raises InputError unless it is positive and, but for a rate, finite."""
    if not (value >= 0.001 and (name.endswith("_rate") or value <= 1e12)):
        raise InputError(f"{_flag(name)} must be a number above 0, not {value}. Only a rate may be inf.")
    return value


def _check_address_file(path: Path) -> None:
    """Raise InputError if `path` exists and holds anything but an earlier server's address."""
    with suppress(OSError):
        is_small = path.is_file() and path.stat().st_size < 200
        if path.exists() and not (is_small and re.fullmatch(rb"(https?://\S+\s*)?", path.read_bytes())):
            raise InputError(f"{path} exists, and holds no server's address. Give --address-file another name.")


def _write_address(path: Path, url: str) -> None:
    """Write the address file whole or not at all, since a parent process may be polling for it."""
    from trustmeter._output import staged

    with staged(path) as partial:
        partial.write_text(url + "\n", encoding="utf-8")
