"""The scenario argument and flags, shared by every command that runs a scenario."""

import functools
from collections.abc import Callable
from typing import Any

import click

from experiments.errors import InputError
from experiments.scenario.flags import FLAGS


def scenario_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the arguments `scenario`, a path or None, and `overrides`, ready for `load_scenario`.

    Values stay text here. The schema converts and checks them, so a flag and a file get the same message.
    """

    @functools.wraps(command)
    def with_overrides(assignments: tuple[str, ...], **arguments: Any) -> None:
        flags = {f"--{name}": arguments.pop(name.replace("-", "_")) for name in FLAGS}
        overrides = {name: value for name, value in flags.items() if value is not None}
        for assignment in assignments:
            key, equals, value = assignment.partition("=")
            if not equals or not key.strip():
                raise InputError(f"--set {assignment}: write it as section.key=value, such as --set run.hours=6.")
            overrides[key.strip()] = value
        command(overrides=overrides, **arguments)

    decorators = [
        click.argument("scenario", required=False, metavar="[SCENARIO.toml]", type=click.Path(readable=False)),
        *(click.option(f"--{name}", metavar=flag.metavar, help=flag.help) for name, flag in FLAGS.items()),
        click.option(
            "--set",
            "assignments",
            multiple=True,
            metavar="SECTION.KEY=VALUE",
            help="Any setting that `trustmeter settings` lists. Repeat it for more.",
        ),
    ]
    decorated: Callable[..., None] = with_overrides
    for decorator in reversed(decorators):
        decorated = decorator(decorated)
    return decorated
