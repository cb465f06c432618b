"""Builds the full grid of a sweep from a scenario, the flags over it, the varied settings and the seeds."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import tomli_w

from experiments.scenario.class_names import name_classes
from experiments.scenario.errors import InputError
from experiments.scenario.kinds import Address, dotted, kind_of
from experiments.scenario.load import Source, lay_over, read_source
from experiments.scenario.origins import Origins
from experiments.scenario.overrides import find, put
from experiments.scenario.presets import scheme_defaults, value_at
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.sweep.axes import Axis, shown

DEFAULT_SEEDS = 10
MAX_POINTS = 10_000
MAX_RUNS = 1_000_000
_SEED: Address = ("run", "seed")
# A sweep's own defaults, which make its runs quick.
_SWEEP_DEFAULTS = {("run", "crypto"): "modelled", ("scoring", "scorers"): ["none"]}
_SCORER_SECTIONS = ("scoring", "artsense", "gompertz", "dtsrs")


@dataclass(eq=False)
class Grid:
    """A scenario for each combination of the varied values, in the order of the axes, the last changing fastest."""

    axes: list[Axis]
    seeds: Sequence[int]
    scenarios: list[Scenario]
    origins: Origins
    warnings: list[str]

    @property
    def varied(self) -> dict[str, list[Any]]:
        """The labels of each varied setting, by its name."""
        return {axis.name: axis.labels for axis in self.axes}

    def to_toml(self) -> str:
        """Return a scenario file that gives this sweep again: the first point's settings, and a [sweep] table.

        Where the scheme is varied, a setting for which a scheme has a default of its own is left out if it follows the
        scheme. If all points share it, it is listed under `keep`.
        """
        table: dict[str, Any] = {"seeds": len(self.seeds) if isinstance(self.seeds, range) else list(self.seeds)}
        settings = name_classes(plain(self.scenarios[0]))
        for key in self._keys_with_scheme_defaults():
            first, *others = map(attrgetter(key), self.scenarios)
            if all(value == first for value in others):
                table.setdefault("keep", []).append(key)
            else:
                put(settings, tuple(key.split(".")), None)
        table["vary"] = {axis.name: axis.values for axis in self.axes}
        return tomli_w.dumps(settings) + "\n" + tomli_w.dumps({"sweep": table})

    def _keys_with_scheme_defaults(self) -> list[str]:
        """Return the settings that a varied scheme may change, but for those that are varied themselves."""
        by_scheme = {scenario.trust.scheme: scenario for scenario in self.scenarios}
        if len(by_scheme) == 1:
            return []
        keys = {key for scenario in by_scheme.values() for key in scheme_defaults(scenario)}
        varied = {dotted(axis.address) for axis in self.axes}
        return sorted(key for key in keys if varied.isdisjoint((key, key.partition(".")[0])))


def points_of(varied: Mapping[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
    """Yield each combination of the varied values, by name, the last setting changing fastest."""
    return (dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values()))


def described(point: Mapping[str, Any]) -> str:
    """Return a point as text, such as `droppers=10, range=5`."""
    return ", ".join(f"{name}={shown(value)}" for name, value in point.items())


def mistake_at(point: Mapping[str, Any], message: str) -> InputError:
    """Return an error that says at which point of the grid the mistake lies."""
    return InputError(f"At {described(point)}: {message}" if point else message)


def load_grid(source: Source, overrides: Mapping[str, Any], vary: Mapping[str, Any], seeds: Any) -> Grid:
    """Return the grid of a sweep. Raises InputError unless every point passes the schema's checks.

    `overrides`, `vary` and `seeds` win over the source's [sweep] table, as flags do over its settings.
    """
    tables, origins = read_source(source, Scenario)
    for (section, key), value in _SWEEP_DEFAULTS.items():
        if isinstance(tables.setdefault(section, {}), dict):
            tables[section].setdefault(key, value)
    fixed = {find(name, kind_of(Scenario))[0]: name for name in overrides}
    # A class is named once here, and not again at every point.
    overrides = {**overrides, **{name: name_classes(plain(overrides[name]), at) for at, name in fixed.items()}}
    from_file, seeds_of_file, kept = _sweep_table(origins)
    axes = _distinct(Axis.of(name, values, Path()) for name, values in vary.items())
    for address in fixed.keys() & axes.keys():
        raise InputError(f"{dotted(address)} is both varied and set by {fixed[address]}. Keep one.")
    warnings = [
        f"{fixed[at]} replaces the values of {from_file.pop(at).name} in [sweep]." for at in fixed if at in from_file
    ]
    if _SEED in axes and seeds is not None:
        raise InputError("The seed is varied and --seeds is given too. Keep one.")
    axes = from_file | axes
    for at in kept:
        if at not in fixed | axes and at[:1] not in fixed | axes and (value_kept := value_at(tables, at)) is not None:
            overrides = {**overrides, dotted(at): value_kept}
    listed = axes.pop(_SEED).values if _SEED in axes else None
    seeds = next(given for given in (seeds, listed, seeds_of_file, DEFAULT_SEEDS) if given is not None)
    seeds = _count_or_list(seeds)
    if _SEED in fixed and isinstance(seeds, list):
        raise InputError("--seed is the first of a number of seeds, but the seeds are listed. Keep one.")
    _check_size(list(axes.values()), seeds if isinstance(seeds, int) else len(seeds))

    grid = Grid(list(axes.values()), (), [], origins, warnings)
    for labels, values in zip(points_of(grid.varied), points_of({a.name: a.values for a in grid.axes}), strict=True):
        try:
            scenario, grid.origins = lay_over(tables, origins, {**overrides, **values}, Scenario)
        except InputError as error:
            raise mistake_at(labels, str(error)) from None
        grid.scenarios.append(scenario)
    first = grid.scenarios[0].run.seed
    grid.seeds = range(first, first + seeds) if isinstance(seeds, int) else seeds
    if max(grid.seeds) >= 2**63:
        raise InputError("The last seed does not fit in 64 bits. Choose smaller seeds.")
    if not any(scenario.scoring.chosen for scenario in grid.scenarios):
        idle = (axis.name for axis in grid.axes if axis.address[0] in _SCORER_SECTIONS)
        warnings += [f"{name} is varied, but scorers are off. Name them with --scorers." for name in idle]
    return grid


def _sweep_table(origins: Origins) -> tuple[dict[Address, Axis], Any, list[Address]]:
    """Return the axes and seeds of the source's [sweep] table, and the settings to `keep` whatever the scheme."""
    table = {} if origins.sweep is None else origins.sweep
    at: Address = ("sweep",)
    try:
        if not isinstance(table, dict):
            raise InputError("sweep must be a table, written as [sweep].")
        axes = []
        seeds = None
        kept = []
        for at, value in _leaves(table, ("sweep",)):
            if at == ("sweep", "seeds"):
                seeds = _count_or_list(value)
            elif at == ("sweep", "keep"):
                if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
                    raise InputError('keep must be a list of settings, as in keep = ["exchange.strategy"].')
                kept = [find(name, kind_of(Scenario))[0] for name in value]
            else:
                axes.append(Axis.of(dotted(at[2:] if at[1] == "vary" and at[2:] else at[1:]), value, origins.folder))
        at = ("sweep",)
        if seeds is not None and _SEED in _distinct(axes):
            raise InputError("[sweep] has both seed and seeds. Keep one.")
        return _distinct(axes), seeds, kept
    except InputError as error:
        raise InputError(origins.locate("", at) + str(error)) from None


def _leaves(table: dict[str, Any], at: Address) -> Iterator[tuple[Address, Any]]:
    """Yield the values at any depth of a table, since TOML reads trust.alpha = [...] as a table within a table."""
    for name, value in table.items():
        yield from _leaves(value, (*at, name)) if isinstance(value, dict) else [((*at, name), value)]


def _distinct(axes: Iterable[Axis]) -> dict[Address, Axis]:
    """Return the axes by the address of their setting, and refuse a setting that is varied twice."""
    found: dict[Address, Axis] = {}
    for axis in axes:
        if found.setdefault(axis.address, axis) is not axis:
            raise InputError(f"{dotted(axis.address)} is varied twice. Give all its values in one list.")
    return found


def _count_or_list(seeds: Any) -> int | list[int]:
    if type(count := plain(seeds)) is int and count >= 1:
        return count
    if isinstance(seeds, Iterable) and not isinstance(seeds, str):
        listed = Axis.of("seed", seeds, Path()).values
        if all(type(seed) is int and seed >= 0 for seed in listed):
            return listed
    raise InputError(f"seeds cannot be {seeds!r:.40}. Give how many, from 1, or a list of whole numbers from 0.")


def _check_size(axes: list[Axis], seeds: int) -> None:
    points = math.prod(len(axis.values) for axis in axes)
    if points > MAX_POINTS or points * seeds > MAX_RUNS:
        raise InputError(
            f"This sweep has {points:,} points × {seeds:,} seeds, and the limits are {MAX_POINTS:,} points and "
            f"{MAX_RUNS:,} runs. Vary fewer values, or lower --seeds."
        )
