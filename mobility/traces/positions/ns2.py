"""ns-2 movement: `$node_(i) set X_ v` and `$ns_ at t "$node_(i) setdest x y speed"`."""

import math
import re
from collections import Counter, defaultdict
from typing import NamedTuple

from mobility.files import limits
from mobility.files.numbers import to_number
from mobility.movement import Movement
from mobility.traces.positions.cleaning import MAX_COORDINATE_M
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_VERB = r"(setdest|set\s+[XYZ]_)"
_MOVES = re.compile(rf"\s{_VERB}(?:\s|$)")
_COMMAND = re.compile(rf"(?:\$ns_?\s+at\s+(\S+)\s+)?\$\w+\(\s*([^()$\s]+)\s*\)\s+{_VERB}\s+([^;#]*)(?:[;#].*)?")
_QUOTING = str.maketrans('"{}\\“”', "      ")
_Waypoint = tuple[float, float, float]


class _Order(NamedTuple):
    t: float
    verb: str
    values: list[float]


class Ns2:
    def recognises(self, source: Source) -> bool:
        lines = source.first.start(100_000).splitlines()
        return any("$" in line and _COMMAND.fullmatch(line[:500].translate(_QUOTING).strip()) for line in lines)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "ns2")
        orders: dict[str, list[_Order]] = defaultdict(list)
        for number, line in source.lines():
            if not (text := line.translate(_QUOTING).strip()):
                continue
            if text.startswith("#") or not (_MOVES.search(text) or text.startswith("$node_")):
                log.mended["comment or line without movement skipped"] += 1
            elif (command := _COMMAND.fullmatch(text[:500])) is not None:
                orders[command[2]].append(_order(source, number, command))
            elif _MOVES.search(text) or len(text.split()) < 3:
                problem = 'expected $node_(i) set X_ v or $ns_ at t "$node_(i) setdest x y speed", with plain numbers'
                raise source.error(number, f"{problem}; correct or remove the line")
            else:
                log.mended["comment or line without movement skipped"] += 1
        start = min([0.0, *(order.t for node in orders.values() for order in node if order.t > -math.inf)])
        routes = {name: _route(node, start, log.mended) for name, node in orders.items()}
        end = max((route[-1][0] for route in routes.values()), default=start)
        for name, route in routes.items():
            log.add([name], 0, *zip(*route, (end, *route[-1][1:]), strict=True))
        return log.exact(range_m)


def _order(source: Source, line: int, command: re.Match[str]) -> _Order:
    verb, written = command[3].split()[-1], command[4].split()
    values = [value for value in map(to_number, written) if value is not None and abs(value) <= MAX_COORDINATE_M]
    if len(values) != len(written) or len(values) not in ((3, 4) if verb == "setdest" else (1,)):
        wanted = "x, y and a speed" if verb == "setdest" else "one coordinate"
        raise source.error(line, f"expected {wanted} after {verb}, not {command[4][:60]!r}; correct the line")
    if verb == "setdest" and values[-1] < 0:
        raise source.error(line, "the speed is negative; correct or remove the line")
    return _Order(source.seconds(line, command[1]) if command[1] else -math.inf, verb, values)


def _route(orders: list[_Order], start: float, mended: Counter[str]) -> list[_Waypoint]:
    """The waypoints that ns-2 would move a node along. The last may lie ahead, until a new order cuts it short."""
    placed = {order.verb: order.values[0] for order in orders if order.t <= start and order.verb != "setdest"}
    mended["node without a first position starts at 0, 0"] += not {"X_", "Y_"} <= placed.keys()
    route = [(start, placed.get("X_", 0.0), placed.get("Y_", 0.0))]
    sent_at = None
    for when, verb, values in sorted(orders, key=lambda order: order.t):
        if verb == "Z_" or (when <= start and verb != "setdest"):
            continue
        t = max(when, start)
        x, y = _stop(route, t)
        if verb == "setdest":
            mended["setdest replaced by a later one of the same time"] += sent_at == t
            sent_at, metres = t, math.hypot(values[0] - x, values[1] - y)
            if values[-1] > 0 and metres > 0:
                route.append((t + min(metres / values[-1], limits.MAX_TIME_S), values[0], values[1]))
        else:
            route.append((t, values[0], y) if verb == "X_" else (t, x, values[0]))
    return route


def _stop(route: list[_Waypoint], t: float) -> tuple[float, float]:
    """End the route at time t, and give where the node then is."""
    arrival, x, y = route[-1]
    if arrival > t:
        route.pop()
        left, from_x, from_y = route[-1]
        done = (t - left) / (arrival - left)
        x, y = from_x + (x - from_x) * done, from_y + (y - from_y) * done
    if route[-1][0] < t:
        route.append((t, x, y))
    return x, y
