"""The command `trustmeter reproduce`."""

from typing import TYPE_CHECKING, Any

import click

import trustmeter
from experiments import studies
from experiments.scenario.errors import InputError
from trustmeter.cli.options import overwrite_option
from trustmeter.cli.text import print_table, printable

if TYPE_CHECKING:
    from experiments.studies.claims import Claim

_COLOURS = {"agrees": "green", "differs": "red", "not comparable": "yellow"}
_INDENT = max(map(len, _COLOURS)) + 2


@click.command(epilog=f"The studies are: {', '.join(studies.names())}.")
@click.argument("study", metavar="PAPER|STUDY.toml")
@click.option("--out", metavar="DIR", type=click.Path(readable=False), help="Folder for the results.")
@click.option("--quick", is_flag=True, help="Run at a small size, in under a minute.")
@click.option("--seeds", type=int, metavar="N", help="Number of seeds, in place of the study's own.")
@click.option("--jobs", type=int, metavar="N", help="Number of processes. By default one per core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option("--set", "pairs", multiple=True, metavar="KEY=VALUE", help="Change any key of the study file.")
@overwrite_option
@click.option("--show", is_flag=True, help="Print the study file, to copy and edit, and run nothing.")
def reproduce(study: str, out: str | None, pairs: tuple[str, ...], show: bool, **options: Any) -> None:
    """Run a paper's experiments, draw its figures, and judge each of its claims.

    Name a study, or give an edited copy of its file.
    """
    if show:
        if out is not None or pairs or any(value not in (None, False) for value in options.values()):
            raise InputError("--show prints the study file as it is, and takes no other flag. Leave them out.")
        _show(study)
        return
    if out is None:
        raise InputError("--out is missing. Name a folder for the results.")
    result = trustmeter.reproduce(study, out=out, progress=True, settings=_settings(pairs), **options)
    for claim in result.claims:
        _print_claim(claim)
    summary = result.summary
    click.echo()
    print_table(
        [
            ("Study", summary["study"] + (", at its quick size" if summary["quick"] else "")),
            ("Seeds", len(summary["seeds"])),
            *(("Note", note) for note in summary["notes"]),
            ("Verdicts", ", ".join(f"{verdict}: {count}" for verdict, count in summary["verdicts"].items())),
            ("Results", result.folder),
        ]
    )


def _show(study: str) -> None:
    """Print a study's file as it is."""
    from experiments.scenario.source import read_text
    from experiments.studies.load import study_file

    # As bytes, so that a redirected copy is UTF-8 whatever the terminal's encoding.
    click.echo(read_text(study_file(study)).encode("utf-8", "backslashreplace"), nl=False)


def _settings(pairs: tuple[str, ...]) -> dict[str, str]:
    """Return the `--set` options as values by key."""
    settings: dict[str, str] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {pair}: write it as --set key=value.")
        if key.strip() in settings:
            raise InputError(f"--set {key.strip()} is given twice. Keep one.")
        settings[key.strip()] = value
    return settings


def _print_claim(claim: "Claim") -> None:
    """Print a claim's verdict, the paper's figure beside ours, and why they do not agree if they do not."""
    click.echo(click.style(claim.verdict.ljust(_INDENT), fg=_COLOURS[claim.verdict]) + printable(claim.claim))
    spread = "" if claim.low is None else f" [{claim.low:g}, {claim.high:g}]"
    click.echo(" " * _INDENT + printable(f"paper {claim.paper}; measured {claim.measured or 'nothing'}{spread}"))
    if claim.verdict != "agrees" and claim.note:
        click.echo(" " * _INDENT + printable(claim.note))
