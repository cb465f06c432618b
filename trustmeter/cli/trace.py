"""The commands `trustmeter trace info` and `trustmeter trace convert`."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

import trustmeter
from mobility.export import TARGETS
from trustmeter.cli.options import trace_options
from trustmeter.cli.text import print_table, print_warnings


@click.group()
def trace() -> None:
    """Look at mobility traces and street maps, and convert traces."""


@trace.command()
@click.argument("path", type=click.Path(readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option(
    "--plot",
    is_flag=False,
    flag_value="",
    metavar="[FILE]",
    help="Draw it into a .png, .svg or .pdf file. By default a .png in this folder, named after PATH.",
)
@click.option("--overwrite", is_flag=True, help="Replace the picture if it exists.")
@trace_options
def info(path: str, as_json: bool, plot: str | None, overwrite: bool, overrides: dict[str, str]) -> None:
    """Count a trace's nodes and contacts, and what was dropped or mended.

    PATH is a trace, a street map, or a scenario (.toml) whose movement you want to see.
    """
    if plot == "":
        plot = (Path(Path(path).absolute().name.removesuffix(".gz")).stem or "trace") + ".png"
    _show(trustmeter.trace_info(path, plot=plot, overwrite=overwrite, settings=overrides), as_json)


@trace.command()
@click.argument("path", type=click.Path(readable=False))
@click.argument("out", type=click.Path(readable=False))
@click.option("--to", metavar="FORMAT", help=f"{', '.join(TARGETS)}. By default OUT's name decides.")
@click.option("--step", metavar="S", type=float, help="Write positions every S seconds, as the ONE needs them.")
@click.option("--renumber", is_flag=True, help="Number the nodes from 0, and list their own ids in OUT.ids.csv.")
@click.option("--overwrite", is_flag=True, help="Replace OUT if it exists.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@trace_options
def convert(path: str, out: str, as_json: bool, overrides: dict[str, str], **options: Any) -> None:
    """Write a trace in another format, gzipped if OUT ends in .gz.

    PATH is a trace, or a scenario (.toml) whose movement you want to export.
    """
    _show(trustmeter.convert_trace(path, out, settings=overrides, **options), as_json)


def _show(facts: Mapping[str, Any], as_json: bool) -> None:
    """Print the warnings, and then the facts as JSON or as a table."""
    print_warnings(facts.get("warnings", ()))
    if as_json:
        click.echo(json.dumps(facts, indent=2))
    else:
        print_table(_rows(facts))


def _rows(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield a row for each fact, and one for each reason for mending."""
    for name, value in facts.items():
        if name == "mended" and value:
            yield from ((name, f"{reason}: {count:,}") for reason, count in value.items())
        elif name == "columns":
            yield from ((name, f"{column}: {role}") for column, role in value.items())
        elif name != "warnings":
            yield name, _text(value)


def _text(value: Any) -> str:
    """Return a fact as one line for people to read."""
    if value in (None, {}, []):
        return "none"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_text(item)}" for name, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:,.10g}" if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
