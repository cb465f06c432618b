"""`trustmeter run`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

import trustmeter
from experiments.scenario.errors import InputError
from trustmeter.cli.options import scenario_options
from trustmeter.cli.text import print_table, print_warnings

if TYPE_CHECKING:
    from experiments.results.run import RunResult


@click.command()
@scenario_options
@click.option("--out", required=True, metavar="DIR", type=click.Path(readable=False), help="Folder for the results.")
@click.option("--overwrite", is_flag=True, help="Replace a result that is already in DIR.")
@click.option("--no-report", is_flag=True, help="Write the tables only, without mcc.png and report.html.")
@click.option("--animate", is_flag=True, help="Also write swarm.gif: the swarm over time, coloured by trust level.")
def run(
    scenario: str | None, overrides: dict[str, str], out: str, overwrite: bool, no_report: bool, animate: bool
) -> None:
    """Run a swarm, and write its tables and report.

    Flags override the scenario file. With neither, this is the paper's setting with ten droppers.
    """
    if not out:
        raise InputError("--out is empty. Name a folder for the results.")
    result = trustmeter.run(
        scenario, out=out, overwrite=overwrite, report=not no_report, animate=animate, progress=True, settings=overrides
    )
    print_warnings(result.summary.get("warnings", ()))
    written = [("Tables", result.folder)]
    if result.folder and not no_report:
        written.append(("Report", result.folder / "report.html"))
    if result.folder and animate:
        written.append(("Animation", result.folder / "swarm.gif"))
    print_table([*closing_rows(result), *written])


def closing_rows(result: "RunResult") -> Iterator[tuple[str, str]]:
    import tomllib
    from collections import Counter

    summary, last = result.summary, result.rows("mcc")[-1]
    roles = ", ".join(f"{role}: {count:,}" for role, count in Counter(result.nodes["role"]).most_common())
    yield "Nodes", f"{summary['nodes']:,} ({roles})"
    yield "Hours", f"{last['time_s'] / 3600:.4g}"
    for reason, count in summary["mended"].items():
        yield "Mended", f"{reason}: {count:,}"
    yield "Contacts", f"{summary['contacts']:,}"
    yield "Exchanges", f"{summary['exchanges']:,}"
    yield (
        "Readings",
        "{generated:,} generated, {delivered:,} delivered, {pending:,} pending".format(**summary["readings"]),
    )
    yield "Verdicts", "TP {tp:,}, TN {tn:,}, FP {fp:,}, FN {fn:,}".format(**last)
    yield "Final MCC", f"{result.final_mcc:.3f}"
    spam_check = tomllib.loads(result.scenario_toml)["spam_check"]["name"]
    yield (
        "Spam check",
        "oracle (told by the ground truth which readings are spam)" if spam_check == "oracle" else spam_check,
    )
