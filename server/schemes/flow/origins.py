"""Works forward through the exchanges, to the make-up of each upload by the nodes that sensed it."""

from heapq import heappop, heappush
from itertools import count

from msgspec import Struct

from server.schemes.flow.stints import Leg, Stint

Mix = dict[int, float]
"""Expected triplets by origin."""

UNKNOWN = -1
_TRACE = 0.02  # less of one origin is not followed, which keeps the mixes short


class _Buffer(Struct, gc=False):
    stint: Stint
    mix: Mix = {}
    step: int = 0


class Origins:
    def __init__(self) -> None:
        self._due: list[tuple[float, bool, int, _Buffer]] = []
        self._serials = count()
        self._handed: dict[tuple[int, int, float], Mix] = {}

    def note(self, stint: Stint) -> None:
        self._schedule(_Buffer(stint))

    def _schedule(self, buffer: _Buffer) -> None:
        """Each leg is two steps. At one instant all sides give before any takes."""
        stint = buffer.stint
        index, takes = divmod(buffer.step, 2)
        is_leg = index < len(stint.legs)
        time = min(stint.legs[index].time, stint.upload_time) if is_leg else stint.upload_time
        heappush(self._due, (time, bool(takes) or not is_leg, next(self._serials), buffer))

    def advance(self, until: float, oldest: float) -> list[tuple[Stint, Mix]]:
        """Follow the flow up to a time that nearly all nodes have reported, and give the uploads until then."""
        uploads, due = [], self._due
        while due and due[0][0] <= until:
            buffer = heappop(due)[3]
            stint = buffer.stint
            index, takes = divmod(buffer.step, 2)
            if index == len(stint.legs):
                buffer.mix[stint.node] = buffer.mix.get(stint.node, 0.0) + stint.sensed_last
                uploads.append((stint, buffer.mix))
                continue
            (self._take if takes else self._give)(buffer, stint.legs[index])
            buffer.step += 1
            self._schedule(buffer)
        self._handed = {key: mix for key, mix in self._handed.items() if key[2] >= oldest}
        return uploads

    def _give(self, buffer: _Buffer, leg: Leg) -> None:
        node, mix = buffer.stint.node, buffer.mix
        mix[node] = mix.get(node, 0.0) + leg.sensed
        if leg.leaving:
            self._handed[node, leg.partner, leg.time] = mix
            staying = 1 - leg.leaving
            buffer.mix = {origin: rest for origin, held in mix.items() if (rest := held * staying) > _TRACE}

    def _take(self, buffer: _Buffer, leg: Leg) -> None:
        source = self._handed.pop((leg.partner, buffer.stint.node, leg.time), {})
        if leg.kept:
            mix, total = buffer.mix, sum(source.values())
            if not total:
                source, total = {UNKNOWN: 1.0}, 1.0
            scale = leg.kept / total
            for origin, held in source.items():
                mix[origin] = mix.get(origin, 0.0) + held * scale
