"""Check a trace that has been read, in whatever format, for signs that the file or its reading is wrong."""

import math

import numpy as np

from mobility.arrays import Floats
from mobility.movement import Movement
from mobility.traces.formats.shape import UNIX_TIME
from mobility.traces.source import Source

_DAY_S = 86_400
# A time is stray if it lies this far beyond all but the outermost few: by a week, and by three times their span.
_STRAY_S = 7 * _DAY_S
_STRAY_SPANS = 3
_MOST_STRAYS = 20
_FEWEST_TIMES = 10
_MUCH_DROPPED = 0.25


def refuse_stray_time(source: Source, movement: Movement) -> None:
    """Raise MobilityError if a lone time lies far from all others, as a mistyped year does.

    A run would spend nearly all its time in the gap. A user who gives a window has said which times count.
    """
    if source.settings.start_s or source.settings.end_s is not None:
        return
    for times in _recorded_times(source, movement):
        if len(times) < _FEWEST_TIMES:
            continue
        few = min(1 + len(times) // 100, _MOST_STRAYS)
        first, last = np.partition(times, (few, -few - 1))[[few, -few - 1]]
        reach_s = max(_STRAY_S, _STRAY_SPANS * (last - first))
        usual = times[(times >= first - reach_s) & (times <= last + reach_s)]
        if (gap_s := usual.min() - times.min()) > 0:
            place = source.earliest
            problem = f"{gap_s / _DAY_S:,.0f} days before the rest of the trace"
            window = f"--start {math.floor(usual.min())}"
        elif (gap_s := times.max() - usual.max()) > 0:
            place = source.latest
            problem = f"{gap_s / _DAY_S:,.0f} days after the rest of the trace"
            window = f"--end {math.ceil(usual.max())}"
        else:
            continue
        remedy = f"correct or remove it, or leave it out with {window} (--end {movement.duration_s + 1:.0f} keeps all)"
        if place is None:
            raise source.error(None, f"has a time that lies {problem}; {remedy}")
        raise place.cell.error(0, f"lies {problem}; {remedy}")


def doubt_if_much_dropped(source: Source, movement: Movement) -> None:
    """Warn if reading dropped more than a quarter of the rows."""
    dropped = {reason: count for reason, count in movement.mended.items() if _is_loss(reason)}
    total = sum(dropped.values())
    kept = sum(len(track.t) for track in movement.paths.tracks) if movement.paths else len(movement.contacts)
    rows = max(source.rows_read or kept + total, total)
    if total > _MUCH_DROPPED * rows:
        reason = max(dropped, key=dropped.__getitem__)
        source.doubt(
            f"{total / rows:.0%} of the trace's rows were dropped ({reason}: {dropped[reason]:,}). If you did not "
            f"expect that, check that its format is {movement.format}, or give --format or --columns."
        )


def _is_loss(reason: str) -> bool:
    """Return whether a count is of dropped rows, other than those that only repeat another."""
    words = set(reason.split())
    return "dropped" in words and not words & {"duplicate", "repeated"}


def _recorded_times(source: Source, movement: Movement) -> list[Floats]:
    """Return the series of times in which a stray one may stand. A model's waypoints may be any time apart."""
    if movement.paths is None:
        ends = movement.contacts.end
        # The trace may end with a row that gave no contact.
        if source.latest and movement.duration_s > ends.max(initial=0):
            ends = np.append(ends, movement.duration_s)
        return [movement.contacts.start, ends]
    if movement.paths.tracks and (movement.clock_s or 0) >= UNIX_TIME:
        return [np.concatenate([track.t for track in movement.paths.tracks])]
    return []
