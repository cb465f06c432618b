"""Every speed target, in cipher floors measured in the same run: python -m benchmarks.speed [PART ...]"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import click

from benchmarks.timing import Cost, against_floor, command_cost, costs_in_turns
from experiments.engine.movement import movement_for
from experiments.scenario.load import load_scenario
from mobility.movement import Movement

MODELLED = "run --crypto modelled --scorers none --spam-check oracle --no-report --out out"
_MORE_ALPHAS = (0.21, 0.22, 0.23, 0.24, 0.26, 0.27, 0.28, 0.29)


class Row(NamedTuple):
    what: str
    raw: str
    figure: float
    unit: str
    target: float | None
    at_least: bool = False

    def __str__(self) -> str:
        figure = f"{self.figure:,.0f}" if self.figure >= 100 else f"{self.figure:.3g}"
        measured = f"{self.what:<40}{self.raw:<28}{figure:>7} {self.unit:<8}"
        if self.target is None:
            return measured
        is_met = self.figure >= self.target if self.at_least else self.figure <= self.target
        target = f"{'>=' if self.at_least else '<='} {self.target:,g}"
        return f"{measured}{target:<11}{'met' if is_met else 'MISSED'}"


def in_floors(what: str, measure: Callable[[], float], target: float | None, repeats: int = 3) -> Row:
    seconds, floor = against_floor(measure, repeats)
    return Row(what, f"{seconds:.2f} s, floor {floor:.2f} s", seconds / floor, "floors", target)


def modelled(nodes: int = 100, scheme: str = "trustmeter", hours: int = 24) -> str:
    """A tenth of the nodes are droppers."""
    return f"{MODELLED} --nodes {nodes} --droppers {nodes // 10} --scheme {scheme} --hours {hours}"


def _one_more_run(spam_check: str) -> float:
    """Each value of α gives another default day on the same contacts."""
    sweep = f"sweep --spam-check {spam_check} --seeds 1 --jobs 1 --out out --vary trust.alpha=0.25"
    one, more = (command_cost(sweep + "".join(f",{alpha}" for alpha in alphas)) for alphas in ((), _MORE_ALPHAS))
    return (more.seconds - one.seconds) / len(_MORE_ALPHAS)


def day() -> Iterator[Row]:
    yield in_floors("modelled run", lambda: command_cost(MODELLED).seconds, 0.25, repeats=5)
    yield in_floors("run with every default", lambda: command_cost("run --out out").seconds, 2)
    yield in_floors("one more run in a sweep, oracle", partial(_one_more_run, "oracle"), 0.12, repeats=5)
    yield in_floors("one more run in a sweep, watchdog", partial(_one_more_run, "watchdog"), None)
    yield Row("--help", "", command_cost("--help", repeats=5).seconds, "s", 0.3)


def _moved(**flags: object) -> tuple[float, Movement]:
    scenario, times = load_scenario(None, flags), []
    for _ in range(5):
        start = time.perf_counter()
        movement = movement_for(scenario)
        times.append(time.perf_counter() - start)
    return sorted(times)[2], movement


def contacts() -> Iterator[Row]:
    yield in_floors("paths and contacts, in process", lambda: _moved()[0], 0.06)
    if find_spec("pons") is None:
        click.echo("PONS is not installed, so its row is left out: pip install '.[bench]'", err=True)
        return
    from benchmarks.pons_contacts import pons_contacts

    ours, movement = _moved(mobility="random-waypoint", hours=1, range=10)
    assert movement.paths is not None
    theirs, found = pons_contacts(movement.paths, movement.duration_s, 10.0)
    what = f"PONS, 1 h ({found} of {len(movement.contacts)} contacts)"
    yield Row(what, f"{theirs:.1f} s against {ours:.3f} s", theirs / ours, "times", 500, at_least=True)


def _growth(what: str, small: Cost, large: Cost, target: float) -> Row:
    return Row(
        what, f"{large.seconds:.1f} s against {small.seconds:.1f} s", large.seconds / small.seconds, "times", target
    )


def crowd(nodes: int, megabytes: float) -> Iterator[Row]:
    for scheme in ("trustmeter", "flow"):
        small, large = costs_in_turns(modelled(nodes // 10, scheme), modelled(nodes, scheme))
        yield _growth(f"{nodes:,} nodes, {scheme}: time", small, large, 15)
        yield Row(f"{nodes:,} nodes, {scheme}: memory", "", large.megabytes, "MB", megabytes)


def custody() -> Iterator[Row]:
    yield in_floors("modelled run, custody", lambda: command_cost(modelled(scheme="custody")).seconds, 0.6)
    small, large = costs_in_turns(modelled(100, "custody"), modelled(1000, "custody"))
    yield _growth("1,000 nodes, custody: time", small, large, 15)
    yield Row("1,000 nodes, custody: memory", "", large.megabytes, "MB", None)


def days() -> Iterator[Row]:
    one, ten = costs_in_turns(modelled(), modelled(hours=240))
    yield _growth("10 days: time", one, ten, 12)
    raw = f"{ten.megabytes:.0f} MB against {one.megabytes:.0f} MB"
    yield Row("10 days: memory", raw, ten.megabytes / one.megabytes, "times", 2)


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "day": day,
    "days": days,
    "custody": custody,
    "town": partial(crowd, 1000, 2000),
    "city": partial(crowd, 10_000, 12_000),
    # Last, because a child's peak memory starts at what its parent holds.
    "contacts": contacts,
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    """Measure these parts, or all. Use an idle machine."""
    for name, part in PARTS.items():
        if name in parts or not parts:
            for row in part():
                click.echo(str(row))


if __name__ == "__main__":
    main()
