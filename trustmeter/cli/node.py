"""The command `trustmeter node`."""

from pathlib import Path

import click

from experiments.scenario.errors import InputError
from trustmeter.cli.options import scenario_options
from trustmeter.cli.text import print_table, printable

_PATH = click.Path(readable=False, path_type=Path)


@click.command()
@scenario_options
@click.option("--server", required=True, metavar="URL", help="The address that `trustmeter serve` prints.")
@click.option("--dir", "folder", required=True, metavar="DIR", help="Folder that all nodes of this swarm share.")
@click.option("--only", metavar="IDS", help="The nodes to run here, as in 0-4,9.  [default: all]")
@click.option("--speed", type=float, metavar="X", help="Emulated seconds per real second, if the server has no clock.")
@click.option("--start-now", is_flag=True, help="Start the clock without waiting for the scenario's other nodes.")
@click.option("--token-file", metavar="FILE", type=_PATH, help="The server's enrolment token, if it asks for one.")
@click.option("--ca-file", metavar="FILE", type=_PATH, help="Trust this PEM certificate for an https server.")
def node(
    scenario: str | None,
    overrides: dict[str, str],
    server: str,
    folder: str,
    only: str | None,
    speed: float | None,
    start_now: bool,
    token_file: Path | None,
    ca_file: Path | None,
) -> None:
    """Run nodes of a scenario against a server.

    They keep their keys and buffers in DIR, and find each other there. Run the same command again to carry on.
    """
    from experiments.scenario.load import load_with_origins
    from experiments.scenario.schema import Scenario
    from trustmeter._input import as_input_error
    from trustmeter._progress import progress_bar
    from trustmeter._runs import check_live

    check_live(1 if speed is None else speed)
    if not folder:
        raise InputError("--dir is empty. Name a folder for the nodes.")
    checked, origins = load_with_origins(scenario, overrides, Scenario)

    import trio

    from experiments.live.plan import plan_for
    from experiments.live.serving.access import read_token
    from experiments.live.serving.client import ServerClient
    from experiments.live.standalone import StandaloneNodes

    client = ServerClient(server, read_token(token_file) if token_file else None, ca_file)
    with as_input_error(origins):
        with progress_bar("Planning the run"):
            nodes = StandaloneNodes(plan_for(checked), only, Path(folder), _say)
        phones = trio.run(nodes.run, client, speed, start_now)
    print_table(
        [
            *((f"Node {nodes.movement.ids[phone.index]}", phone.describe()) for phone in phones),
            ("Unanswered", f"{nodes.unanswered:,} calls to other nodes"),
            ("Slept through", f"{nodes.slept_through:,} contacts and visits"),
        ]
    )


def _say(message: str) -> None:
    click.echo(printable(message), err=True)
