"""The `ns2` format: the movement scripts of the network simulator ns-2.

The file holds commands, not positions:

    $node_(7) set X_ 150.0                             place the node; so do Y_, and Z_, which is ignored
    $ns_ at 2.0 "$node_(7) setdest 300.0 40.0 1.5"     from time 2, head for (300, 40) at 1.5 m/s

Each node's commands are replayed in time order, as ns-2 would. A node rests when it arrives, and a new command stops it
wherever it has got to. The trace ends with the last arrival.

SUMO's exporter uses the same commands for something else: at every step, a `setdest` says where a vehicle is. Such a
file is read as those fixes, so that a vehicle is absent before it departs and after it arrives.
"""

import math
import re
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from mobility.files import limits
from mobility.files.member import Member
from mobility.files.numbers import to_number
from mobility.movement import Movement
from mobility.traces.positions.cells import file_ids
from mobility.traces.positions.cleaning import MAX_COORDINATE_M
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_VERB = r"(?P<verb>setdest|set\s+[XYZ]_)"
_LONGEST_EXPORT_STEP_S = 10.0
_HAS_VERB = re.compile(rf"\s{_VERB}(?:\s|$)")
# A line is matched after its quotes, braces and backslashes have been blanked.
_BLANK_QUOTES = str.maketrans('"{}\\“”', "      ")
_COMMAND = re.compile(
    rf"(?:\$ns_?\s+at\s+(?P<time>\S+)\s+)?\$\w+\(\s*(?P<node>[^()$\s]+)\s*\)\s+{_VERB}\s+(?P<values>[^;#]*)(?:[;#].*)?"
)


class _Command(NamedTuple):
    t: float
    """-inf for a command without a time, which applies before the simulation starts."""
    verb: str
    """`setdest`, `X_`, `Y_` or `Z_`."""
    values: list[float]
    """One coordinate, or for `setdest` x, y, perhaps z, and the speed."""


class _Waypoint(NamedTuple):
    t: float
    x: float
    y: float


class Ns2:
    """Reads `set X_`, `set Y_` and `setdest` commands with plain numbers. Other Tcl is skipped."""

    def recognises(self, source: Source) -> bool:
        """Accept a file that has such a command near its start."""
        lines = source.first.start(100_000).splitlines()
        return any("$" in line and _COMMAND.fullmatch(line[:500].translate(_BLANK_QUOTES).strip()) for line in lines)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "ns2")
        commands = _commands_by_node(source, log.mended)
        if _lists_positions(commands):
            source.doubt(
                "Every node has a setdest at each step, as in SUMO's exports, so these are read as its positions."
                + " It is absent before and after them; if it waits there, give --set trace.unlisted=rest."
                * (not settings.unlisted)
            )
            for name, own in commands.items():
                t, x, y = zip(*((when, *values[:2]) for when, verb, values in own if verb == "setdest"), strict=True)
                log.add_node(name, t, x, y)
            return log.sampled(range_m, degrees=False, least_gap_s=0, covers=[0.0])
        times = (command.t for own in commands.values() for command in own if command.t > -math.inf)
        start = min([0.0, *times])
        routes = {name: _replay(own, start, log.mended) for name, own in commands.items()}
        end = max((route[-1].t for route in routes.values()), default=start)
        for name, route in routes.items():
            if settings.unlisted == "absent":
                first_order = min((command.t for command in commands[name] if command.t > -math.inf), default=start)
                waypoints = [waypoint for waypoint in route if waypoint.t >= first_order] or route
            else:
                waypoints = [*route, route[-1]._replace(t=end)]
            t, x, y = zip(*waypoints, strict=True)
            log.add_node(name, t, x, y)
        return log.exact(range_m)


def _commands_by_node(source: Source, mended: Counter[str]) -> dict[str, list[_Command]]:
    """Return each node's commands. Files that each place a node of the same number hold different nodes."""
    files = {name: _read_commands(source, member, mended) for member, name in file_ids(source.members).items()}
    placed = Counter(
        node
        for commands in files.values()
        for node, own in commands.items()
        if any(command.verb == "X_" and command.t == -math.inf for command in own)
    )
    apart = max(placed.values(), default=0) > 1
    mended["file that numbers its own nodes read as FILE:NUMBER"] += len(files) * apart
    joined: dict[str, list[_Command]] = defaultdict(list)
    for file, commands in files.items():
        for node, own in commands.items():
            joined[f"{file}:{node}" if apart else node] += own
    return joined


def _lists_positions(commands: dict[str, list[_Command]]) -> bool:
    """Return whether each node's first setdest leads to where it stands, and the others follow at one short step."""
    steps: Counter[float] = Counter()
    for own in commands.values():
        placed = {verb: values[0] for _, verb, values in own if verb != "setdest"}
        orders = [command for command in own if command.verb == "setdest"]
        if not orders or orders[0].t == -math.inf or orders[0].values[:2] != [placed.get("X_"), placed.get("Y_")]:
            return False
        steps.update(round(later.t - earlier.t, 3) for earlier, later in pairwise(orders))
    step_s, count = max(steps.items(), key=lambda item: item[1], default=(0.0, 0))
    return 0 < step_s <= _LONGEST_EXPORT_STEP_S and count >= max(2, 0.9 * steps.total())


def _read_commands(source: Source, member: Member, mended: Counter[str]) -> dict[str, list[_Command]]:
    """Return each node's commands in the order of the file. A line that moves a node must be understood."""
    commands: dict[str, list[_Command]] = defaultdict(list)
    for number, line in source.lines([member]):
        text = line.translate(_BLANK_QUOTES).strip()
        if not text:
            continue
        if text.startswith("#") or not (_HAS_VERB.search(text) or text.startswith("$node_")):
            mended["comment or line without movement skipped"] += 1
        elif found := _COMMAND.fullmatch(text[:500]):
            commands[found["node"]].append(_parse_command(source, number, found))
        elif _HAS_VERB.search(text) or len(text.split()) < 3:  # an expression, or a line that was cut short
            problem = 'expected $node_(i) set X_ v or $ns_ at t "$node_(i) setdest x y speed", with plain numbers'
            raise source.error(number, f"{problem}; correct or remove the line")
        else:
            mended["comment or line without movement skipped"] += 1
    return commands


def _parse_command(source: Source, line: int, found: re.Match[str]) -> _Command:
    verb = found["verb"].split()[-1]
    written = found["values"].split()
    values = [value for value in map(to_number, written) if value is not None and abs(value) <= MAX_COORDINATE_M]
    if len(values) != len(written) or len(values) not in ((3, 4) if verb == "setdest" else (1,)):
        wanted = "x, y and a speed" if verb == "setdest" else "one coordinate"
        raise source.error(line, f"expected {wanted} after {verb}, not {found['values'][:60]!r}; correct the line")
    if verb == "setdest" and values[-1] < 0:
        raise source.error(line, "the speed is negative; correct or remove the line")
    return _Command(source.seconds(line, found["time"]) if found["time"] else -math.inf, verb, values)


def _replay(commands: list[_Command], start: float, mended: Counter[str]) -> list[_Waypoint]:
    """Return the waypoints that ns-2 would move one node along.

    While the commands are applied, the route's last waypoint may lie in the future: it is where the node is heading.
    """
    first = {verb: values[0] for when, verb, values in commands if when <= start and verb != "setdest"}
    mended["node without a first position starts at 0, 0"] += not {"X_", "Y_"} <= first.keys()
    route = [_Waypoint(start, first.get("X_", 0.0), first.get("Y_", 0.0))]
    last_setdest_at = None
    for when, verb, values in sorted(commands, key=lambda command: command.t):
        if verb == "Z_" or (when <= start and verb != "setdest"):
            continue
        t = max(when, start)
        x, y = _stop_at(route, t)
        if verb == "X_":
            route.append(_Waypoint(t, values[0], y))
        elif verb == "Y_":
            route.append(_Waypoint(t, x, values[0]))
        else:
            mended["setdest replaced by a later one of the same time"] += last_setdest_at == t
            last_setdest_at = t
            to_x, to_y, *_, speed = values
            metres = math.hypot(to_x - x, to_y - y)
            if speed > 0 and metres > 0:
                route.append(_Waypoint(t + min(metres / speed, limits.MAX_TIME_S), to_x, to_y))
    return route


def _stop_at(route: list[_Waypoint], t: float) -> tuple[float, float]:
    """Make a route end at time t, cutting short a trip that is under way, and return where the node then is."""
    arrival, x, y = route[-1]
    if arrival > t:
        route.pop()
        origin = route[-1]
        share = (t - origin.t) / (arrival - origin.t)
        x = origin.x + (x - origin.x) * share
        y = origin.y + (y - origin.y) * share
    if route[-1].t < t:
        route.append(_Waypoint(t, x, y))
    return x, y
