"""The command `trustmeter settings`."""

import click


@click.command()
def settings() -> None:
    """Print every setting, as a scenario file to start from.

    Each key comes with its default, its meaning and the values that it allows.
    """
    from experiments.scenario.dump import describe_settings

    # TOML is UTF-8, whatever the terminal's encoding.
    click.echo(describe_settings().encode(), nl=False)
