"""The command `trustmeter settings`."""

from pathlib import Path

import click

from trustmeter.cli.text import printable


@click.command()
@click.option(
    "--from-one",
    "one_files",
    metavar="FILE",
    multiple=True,
    type=click.Path(readable=False, path_type=Path),
    help="Print the scenario for this settings file of the ONE simulator. Repeat it to lay files over each other.",
)
@click.option("--run", metavar="N", type=click.IntRange(min=1), help="Take run N of the ONE's [a; b] lists, not run 1.")
def settings(one_files: tuple[Path, ...], run: int | None) -> None:
    """Print every setting, as a scenario file to start from.

    Each key comes with its default, its meaning and the values that it allows.
    """
    if one_files:
        from experiments.scenario.one_settings import from_one

        text, notes = from_one(one_files, run or 1)
        for note in notes:
            click.echo(printable(note), err=True)
    elif run:
        raise click.UsageError("--run picks a run of the ONE's settings. Name them with --from-one FILE.")
    else:
        from experiments.scenario.dump import describe_settings

        text = describe_settings()
    # TOML is UTF-8, whatever the terminal's encoding.
    click.echo(text.encode(), nl=False)
