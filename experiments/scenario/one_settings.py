"""Turns the settings of the ONE simulator into a scenario.

The scenario gets what decides who meets whom: hosts, movement, maps, traces, radio, length and seed. Routers, messages
and reports have no counterpart. Nothing is dropped silently: a key is carried over, or a note says how it was
approximated, or a note lists it as left out.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w

from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.one_groups import Square, commonest_radio, group_sizes, motion_of
from experiments.scenario.one_properties import DEFAULTS_FILE, OneProperties
from experiments.scenario.schema import FORMAT_VERSION
from mobility.errors import MobilityError
from mobility.files.members import open_bundle
from mobility.maps.load import load_map
from mobility.maps.roads import Roads
from mobility.settings import MAX_WARMUP_S, MobilitySettings

_Table = dict[str, object]

_STREET_MODELS = {"street", "daily-routine"}
# Trips across a whole map need a route for every pair of junctions: 25 million at this size.
_MOST_JUNCTIONS_FOR_ANY_TRIP = 5000
_ANY_TRIP_M = 1e6
_CONNECTION = re.compile(r"\s*[\d.]\S*\s+CONN\s")


class Conversion(NamedTuple):
    """A scenario made from the ONE's settings."""

    toml: str
    """The scenario, below its notes as comments."""
    notes: list[str]
    """What was assumed, approximated or left out."""


class _World(NamedTuple):
    width_m: float
    height_m: float
    is_map: bool

    def area(self, square: Square) -> list[float]:
        """Return a square as a group's `area_m`, moved into the world. On a map, the ONE counts y from the top."""
        y = self.height_m - square.y if self.is_map else square.y
        side = round(square.side)
        left = max(0, int(min(square.x - side / 2, self.width_m - side)))
        bottom = max(0, int(min(y - side / 2, self.height_m - side)))
        # On a map the corner is no round number, and rounding must not make the area too small.
        spare = 0.01 if self.is_map else 0.0
        return [left, bottom, left + side + spare, bottom + side + spare]


def from_one(files: Sequence[Path], run: int = 1) -> Conversion:
    """Return the scenario for one run of the ONE's settings files, each laid over those before it.

    Raises InputError if a file cannot be read, or if a value is wrong or missing.
    """
    one = OneProperties(files, run)
    converter = _Converter(one)
    try:
        tables = converter.tables()
    except MobilityError as error:
        raise InputError(str(error)) from None
    try:
        load_scenario(tables)
    except InputError as error:
        raise InputError(f"{files[-1]}: gives no valid scenario. {error}") from None
    notes = converter.notes
    notes += [f"Approximated: {key}: {'; '.join(texts)}." for key, texts in one.remarks.items()]
    notes += [f"Left out: {key} = {value}" for key, value in one.unused().items()]
    sources = ", ".join(map(str, [one.defaults, *files] if one.defaults else files))
    heading = [f"From the ONE's settings in {sources}", "The ONE has no attackers: name yours under [attackers]."]
    comments = "".join(f"# {_one_line(text)}\n" for text in (*heading, *notes))
    return Conversion(f"{comments}\n{tomli_w.dumps(tables)}", notes)


class _Converter:
    """Fills a scenario's sections from the ONE's keys."""

    def __init__(self, one: OneProperties) -> None:
        self.notes: list[str] = []
        self._one = one
        self._run: _Table = {}
        self._mobility: _Table = {}
        self._trace: _Table = {}
        self._link: _Table = {}
        self._groups: list[_Table] = []

    def tables(self) -> _Table:
        """Return the scenario's tables, without those that are empty."""
        one = self._one
        if not one.defaults:
            self.notes.append(f"Assumed: the settings are complete, since no {DEFAULTS_FILE} was found around them.")
        sizes = group_sizes(one)
        self._add_length_and_seed()
        has_radio = self._add_radio(sizes)
        if not (self._add_connections(sizes, has_radio) or self._add_external_movement(sizes)):
            self._add_models(sizes)
        if not has_radio and self._trace.get("format") != "one-conn":
            self.notes.append(f"Assumed: a range of {MobilitySettings().range_m:g} m, since no interface has one.")
        sections: _Table = {
            "format_version": FORMAT_VERSION,
            "run": self._run,
            "mobility": self._mobility,
            "trace": self._trace,
            "link": self._link,
            "groups": self._groups,
        }
        return {name: section for name, section in sections.items() if section}

    def _add_length_and_seed(self) -> None:
        end_s = self._one.number("Scenario.endTime")
        if end_s is None:
            self.notes.append("Assumed: a run's usual length, since Scenario.endTime is missing.")
        elif end_s <= 0:
            raise self._one.error("Scenario.endTime", "give the length in seconds, above 0")
        else:
            self._run["hours"] = end_s / 3600
        seed = self._one.number("MovementModel.rngSeed")
        self._run["seed"] = int(seed or 0) % 2**32  # Java's seeds may be negative
        if seed is not None:
            self._one.remark("MovementModel.rngSeed", "the seed is kept, but draws other paths than in the ONE")

    def _add_radio(self, sizes: dict[int, int]) -> bool:
        """Set the range and the bit rate, and return whether any interface has a range."""
        radio = commonest_radio(self._one, sizes)
        if radio:
            self._mobility["range_m"] = self._one.number(radio.range_key)
            if bytes_per_s := self._one.number(radio.speed_key):
                self._link["bit_rate"] = 8 * bytes_per_s
        return radio is not None

    def _add_connections(self, sizes: dict[int, int], has_radio: bool) -> bool:
        """Take the first file of connection events as the trace, and return whether there is one."""
        one = self._one
        models = {one.peek(one.of_group(group, "movementModel")) for group in sizes}
        is_off = one.peek("Scenario.simulateConnections").lower() in ("false", "0")
        hosts_meet = has_radio and not is_off and models != {"StationaryMovement"}
        keys = [f"Events{number}.filePath" for number in range(1, 1 + (one.count("Events.nrof") or 0))]
        for key in filter(one.peek, keys):
            # A file that is not there is taken for connections if nothing else would bring the hosts together.
            if _holds_connections(one.path(key)) if one.path(key).is_file() else not hosts_meet:
                self._use_trace(key, "one-conn")
                if is_off:
                    one.text("Scenario.simulateConnections")
                if hosts_meet:
                    one.remark(key, "only its connections count, not those that the hosts' movement would add")
                return True
        return False

    def _add_external_movement(self, sizes: dict[int, int]) -> bool:
        """Take the file of external movement as the trace, and return whether any group moves by it."""
        one = self._one
        keys = {group: one.of_group(group, "movementModel") for group in sizes}
        others = [group for group, key in keys.items() if one.peek(key) != "ExternalMovement"]
        if len(others) == len(sizes):
            return False
        self._use_trace("ExternalMovement.file", "one-movement")
        for group, key in keys.items():
            if group in others:
                one.remark(key, f"group {group} is dropped, since a trace cannot be mixed with a model")
            else:
                one.text(key)
        return True

    def _use_trace(self, key: str, format_name: str) -> None:
        path = self._one.path(key)
        self._one.text(key)
        self._trace = {"path": str(path), "format": format_name}
        self._one.remark(key, "the run has this trace's nodes and starts with it, whatever the groups say")
        if not path.is_file():
            self._one.remark(key, f"{path} was not found: correct trace.path before you run")

    def _add_models(self, sizes: dict[int, int]) -> None:
        """Move the first group by [mobility], and list all groups if there are several."""
        one = self._one
        motions = {group: motion_of(one, group) for group in sizes}
        first = next(iter(motions.values()))
        models = {motion.model for motion in motions.values()}
        self._run["nodes"] = sum(sizes.values())
        self._mobility |= {"model": first.model, "speed_mps": first.speed_mps, "pause_s": first.pause_s}
        warmup_s = one.number("MovementModel.warmup") or 0.0
        self._mobility["warmup_s"] = min(warmup_s, MAX_WARMUP_S)
        if warmup_s > MAX_WARMUP_S:
            one.remark("MovementModel.warmup", f"is cut to {MAX_WARMUP_S:,.0f}, the most that a run allows")
        if "random-walk" in models:
            self._mobility["walk_leg_m"] = [1.0, 50.0]
        world = (self._add_map() if models & _STREET_MODELS else None) or self._add_world_size()
        if len(sizes) == 1 and not first.square:
            return
        for group, motion in motions.items():
            table: _Table = {
                "name": one.text(one.of_group(group, "groupID")) or f"group{group}",
                "count": sizes[group],
                "model": motion.model,
                "speed_mps": motion.speed_mps,
                "pause_s": motion.pause_s,
            }
            if motion.square:
                if not world:
                    raise one.error("MovementModel.worldSize", f"give it, so that group {group} has its place")
                table["area_m"] = world.area(motion.square)
            self._groups.append(table)

    def _add_map(self) -> _World | None:
        """Lay the map files over each other. Return their extent, or None if there are none to read."""
        one = self._one
        files = one.count("MapBasedMovement.nrofMapFiles")
        paths = []
        for number in range(1, 1 + (1 if files is None else files)):
            key = f"MapBasedMovement.mapFile{number}"
            if one.text(key) and one.path(key).is_file():
                paths.append(str(one.path(key)))
            elif one.peek(key):
                one.remark(key, f"{one.path(key)} was not found, and its streets are missing")
        if not paths:
            self.notes.append("Assumed: a generated town, since no map file was found.")
            return None
        self._mobility |= {"map": paths if len(paths) > 1 else paths[0], "map_crs": "metres"}
        streets = load_map(paths, "metres").streets
        if len(Roads(streets).junctions) <= _MOST_JUNCTIONS_FOR_ANY_TRIP:
            self._mobility["max_trip_m"] = _ANY_TRIP_M
        else:
            self.notes.append("Assumed: trips within mobility.max_trip_m, since the map is too large for all routes.")
        if one.peek("MovementModel.worldSize"):
            one.remark("MovementModel.worldSize", "the world is the map's bounding box")
        return _World(float(np.ptp(streets.x)), float(np.ptp(streets.y)), is_map=True)

    def _add_world_size(self) -> _World | None:
        size = self._one.numbers("MovementModel.worldSize", 2)
        if size is None:
            self.notes.append("Assumed: an area that grows with the nodes, since MovementModel.worldSize is missing.")
            return None
        self._mobility |= {"width_m": size[0], "height_m": size[1]}
        return _World(size[0], size[1], is_map=False)


def _holds_connections(path: Path) -> bool:
    """Return whether a file of the ONE's events opens or closes a link, and does not only create messages."""
    return any(_CONNECTION.match(line) for member in open_bundle(path).members for _, line in member.lines())


def _one_line(text: str) -> str:
    """Return text that stays inside a TOML comment, with line ends and control characters as escapes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
