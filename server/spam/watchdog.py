"""Flags a reading that lies far from what other uploads say about its time and place."""

from collections.abc import Sequence
from math import inf
from typing import ClassVar

import numpy as np

from p2p.handles import accepts_handles
from p2p.triplet import Reading
from server.setup import Setup
from server.spam.consensus import ANYWHERE, NEARBY, OWN, Levels, Offsets, Spread
from server.spam.settings import WatchdogSettings

_DEFAULTS = WatchdogSettings()


@accepts_handles
class Watchdog:
    """Expects the level of a reading's time slot plus the offset of its cell. Where it knows too little, all pass.

    An upload is judged before it votes. Flagged readings vote too, or a real change would be spam for ever.
    """

    scenario_options: ClassVar[dict[str, str]] = {"settings": "watchdog"}

    def __init__(self, setup: Setup, settings: WatchdogSettings = _DEFAULTS) -> None:
        self._grid = setup.grid
        self._settings = settings
        self._levels = Levels(settings)
        self._offsets = Offsets(settings)
        self._spreads = [Spread(settings) for _ in (OWN, NEARBY, ANYWHERE)]
        self._tidied = -inf

    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        levels, guess, slot_s = self._levels, self._offsets.guess, self._settings.slot_s
        agreed, closed, oldest = levels.agreed, levels.closed, now - self._settings.history_s
        cells = self._grid.cells(np.array([r.x for r in readings]), np.array([r.y for r in readings])).tolist()
        limits = self._limits()
        level_votes: dict[int, float] = {}
        offset_votes: dict[int, float] = {}
        errors: list[list[float]] = [[], [], []]
        flagged = [False] * len(readings)
        latest = None
        for row, (reading, cell) in enumerate(zip(readings, cells, strict=True)):
            time, value = reading.time, reading.value
            if time < oldest:
                continue
            slot = int((time if time < now else now) // slot_s)
            offset, basis = guess(cell, now)
            implied = value - offset
            if slot not in closed:
                level_votes[slot] = implied
            level = agreed.get(slot)
            if level is not None:
                # Against an older slot's level, a change of the whole field would be taken for one of the cell.
                offset_votes[cell] = value - level
            elif around := levels.around(slot):
                level = around[0]
            else:
                continue
            latest = value - level
            error, limit = abs(implied - level), limits[basis]
            errors[basis].append(error)
            if error > limit:
                # The field may have changed within the slot, or the slot's first few voters may have lied.
                flagged[row] = all(abs(implied - other) > limit for other in levels.around(slot))
        if latest is not None and not errors[ANYWHERE]:
            # Unknown places are rare, so practise on a known one: else any value would pass at a made-up position.
            errors[ANYWHERE].append(abs(latest - self._offsets.typical))
        for slot, implied in level_votes.items():
            levels.vote(slot, uploader, implied)
        self._offsets.vote(offset_votes, uploader, now, limits)
        for spread, seen in zip(self._spreads, errors, strict=True):
            if seen:
                spread.vote(uploader, seen)
        self._tidy(now)
        return flagged

    def _limits(self) -> list[float]:
        """By basis. A guess from further away is never held to be better than one from close by."""
        own, nearby, anywhere = (spread.limit for spread in self._spreads)
        own = min(nearby, anywhere) if own == inf else own
        nearby = anywhere if nearby == inf else nearby
        return [own, max(own, nearby), max(2 * own, nearby, anywhere)]

    def _tidy(self, now: float) -> None:
        settings = self._settings
        if now >= self._tidied + settings.memory_s:
            self._tidied = now
            self._levels.forget(int((now - settings.history_s) // settings.slot_s))
            self._offsets.forget(now)
