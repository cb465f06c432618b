"""The watchdog spam check flags a reading that lies far from what other uploads say about its time and place.

The Gompertz paper's watchdog (its Section 5) finds outliers by consensus, but needs all readings of an epoch. A spam
check must answer at once, so this one keeps a running consensus, in the form

    expected value = the level of the reading's time slot + the offset of its cell.

Each of the two is learnt with the other taken as known: a reading votes for its value minus the offset as the level,
and for its value minus the level as the offset. `consensus` counts the votes. A reading is spam if its error exceeds
a multiple of the good readings' standard deviation. A cell without an offset borrows one, and so gets a wider limit.

A real field is restless in some places and calm in others, and there an offset lags behind it. So a reading also passes
if its error is within a multiple of how far the agreed offsets around it have lately swung.

Invariants:
- An upload is judged before it votes, so it cannot vouch for itself.
- Flagged readings vote too, or a real change of the field would be spam for ever.
- Where no level or no limit is known yet, readings pass.
"""

from collections.abc import Sequence
from math import inf
from typing import ClassVar

import numpy as np

from p2p.handles import accepts_handles
from p2p.triplet import Reading
from server.setup import Setup
from server.spam.consensus import ANYWHERE, NEARBY, OWN, CellOffsets, ErrorLimit, SlotLevels
from server.spam.settings import WatchdogSettings

_DEFAULTS = WatchdogSettings()


@accepts_handles
class Watchdog:
    """A spam check that compares each reading with a running consensus of the uploaders."""

    scenario_options: ClassVar[dict[str, str]] = {"settings": "watchdog"}

    def __init__(self, setup: Setup, settings: WatchdogSettings = _DEFAULTS) -> None:
        self._grid = setup.grid
        self._settings = settings
        self._levels = SlotLevels(settings)
        self._offsets = CellOffsets(settings)
        self._error_limits = [ErrorLimit(settings) for _ in (OWN, NEARBY, ANYWHERE)]
        self._last_forgotten = -inf

    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        """Return whether each reading of an upload is spam, and then let the upload vote."""
        # The loop below runs for every reading of a campaign, so what it needs is looked up once.
        levels = self._levels
        agreed_levels = levels.agreed
        closed_slots = levels.closed
        estimate_offset = self._offsets.estimate
        slot_s = self._settings.slot_s
        oldest = now - self._settings.history_s
        limits = self._limits()
        cells = self._grid.cells(np.array([r.x for r in readings]), np.array([r.y for r in readings])).tolist()

        flagged = [False] * len(readings)
        level_votes: dict[int, float] = {}
        offset_votes: dict[int, float] = {}
        errors: list[list[float]] = [[], [], []]  # by basis
        last_offset = None
        for row, (reading, cell) in enumerate(zip(readings, cells, strict=True)):
            time = reading.time
            value = reading.value
            if time < oldest:
                continue
            slot = int((time if time < now else now) // slot_s)
            offset, basis = estimate_offset(cell, now)
            implied_level = value - offset
            if slot not in closed_slots:
                level_votes[slot] = implied_level
            level = agreed_levels.get(slot)
            if level is not None:
                # Only here: against another slot's level, a change of the whole field would seem one of the cell.
                offset_votes[cell] = value - level
            elif around := levels.around(slot):
                level = around[0]
            else:
                continue
            last_offset = value - level
            error = abs(implied_level - level)
            errors[basis].append(error)
            limit = limits[basis]
            if error > limit:
                limit = max(limit, self._settings.swings * self._offsets.swing(cell, now))
                # The field may have changed within the slot, or the slot's first few voters may have lied.
                flagged[row] = all(abs(implied_level - other) > limit for other in (level, *levels.around(slot)))

        if last_offset is not None and not errors[ANYWHERE]:
            # Unknown places are too rare to learn their limit from, so one reading counts as if its place were
            # unknown. Otherwise any value would pass at a made-up position.
            errors[ANYWHERE].append(abs(last_offset - self._offsets.typical))
        for slot, implied_level in level_votes.items():
            levels.vote(slot, uploader, implied_level)
        self._offsets.vote(offset_votes, uploader, now, limits)
        for error_limit, seen in zip(self._error_limits, errors, strict=True):
            if seen:
                error_limit.vote(uploader, seen)
        self._forget_old(now)
        return flagged

    def _limits(self) -> list[float]:
        """Return the error allowed for each basis. One not yet learnt is borrowed, and they widen with distance."""
        own, nearby, anywhere = (error_limit.limit for error_limit in self._error_limits)
        if own == inf:
            own = min(nearby, anywhere)
        if nearby == inf:
            nearby = anywhere
        return [own, max(own, nearby), max(2 * own, nearby, anywhere)]

    def _forget_old(self, now: float) -> None:
        """Drop old slots and silent cells, once every `memory_s`."""
        settings = self._settings
        if now >= self._last_forgotten + settings.memory_s:
            self._last_forgotten = now
            self._levels.forget(int((now - settings.history_s) // settings.slot_s))
            self._offsets.forget(now)
