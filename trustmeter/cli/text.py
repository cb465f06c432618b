"""Print to the terminal so that users' text stays text: no markup, no control codes."""

import re
from collections.abc import Iterable

import click

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(value: object) -> str:
    """Return a value as text, with control characters written as escapes."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(value))


def print_table(rows: Iterable[tuple[str, object]]) -> None:
    """Print names and values on standard output. A long value is never wrapped, so that a path can be copied."""
    cells = [(printable(name), printable(value)) for name, value in rows]
    width = max(len(name) for name, _ in cells)
    for name, value in cells:
        click.echo(f"{click.style(name.ljust(width), bold=True)}  {value}")


def print_warnings(warnings: Iterable[object]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        click.echo(f"{click.style('Warning:', fg='yellow')} {printable(warning)}", err=True)
