"""`trustmeter trace`."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import click

import trustmeter
from trustmeter.cli.text import print_table, print_warnings


@click.group()
def trace() -> None:
    """Look at mobility traces."""


@trace.command()
@click.argument("path", type=click.Path(readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option("--format", "format_", metavar="NAME", help="The trace's format. Recognised by content by default.")
@click.option("--range", "range_m", metavar="M", type=float, help="Radio range in metres, for a trace of positions.")
def info(path: str, as_json: bool, format_: str | None, range_m: float | None) -> None:
    """Count a trace's nodes and contacts, and what was dropped or mended."""
    facts = trustmeter.trace_info(path, format=format_, range=range_m)
    print_warnings(facts.get("warnings", ()))
    if as_json:
        click.echo(json.dumps(facts, indent=2))
    else:
        print_table(_rows({name: value for name, value in facts.items() if name != "warnings"}))


def _rows(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in facts.items():
        if isinstance(value, Mapping) and value:
            yield from _rows(value, f"{prefix}{name}: ")
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield prefix + name, f"{value:,.10g}"
        else:
            yield prefix + name, "none" if value in (None, {}, []) else value
