"""The `edge-list` format: temporal networks as KONECT, NetworkRepository and SNAP publish them.

A row is one moment at which two nodes met. Many such lists come from badges that report once in each slot of time, and
do not say so. That shows in the times: they lie on a grid, and a pair often stands in one slot after the other.
"""

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.files.table import Table
from mobility.movement import Movement
from mobility.traces.contact_columns import placed_roles, read_noted_intervals
from mobility.traces.contact_log import ContactLog, pair_keys
from mobility.traces.formats.evidence import has_konect_line, objection_to
from mobility.traces.formats.scanner_logs import Sightings
from mobility.traces.formats.shape import Shape, nearly_all
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_HIGHEST_RATING = 10  # larger numbers beside a date may be durations
_MANY_TIMES = 20
_LONGEST_SLOT_S = 600  # a coarser grid is a rounded date
# The rows are slots if at least this many, and this share of them, continue the slot before.
_FEWEST_CONTINUED = 10
_SHARE_CONTINUED = 0.2


class EdgeList:
    """Reads `a b time` or `a b weight time`. Every id is a participant, and the weight is not used."""

    def recognises(self, source: Source) -> bool:
        """Accept two unnamed ids and a last column that shows itself to be the time."""
        shape = Shape(source)
        if shape.width not in (3, 4) or not shape.begins_with_two_ids() or Sightings().recognises(source):
            return False
        time = shape.width - 1
        dated = shape.holds_dates(time)
        if not (dated or shape.holds_numbers(time)):
            return False
        if shape.width == 3:
            return dated or (not has_konect_line(source) and _ends_with_a_clock(Shape(source, whole_file=True)))
        if not shape.holds_numbers(2) or shape.holds_dates(2):
            return False
        weights = Shape(source, whole_file=True).values(2)
        mostly_one = bool(np.mean(weights == 1) > 0.5)
        return has_konect_line(source) or mostly_one or (dated and nearly_all(np.abs(weights) <= _HIGHEST_RATING))

    def objection(self, source: Source) -> str | None:
        """Return what speaks against this format, by the rules of `evidence`."""
        if source.first.start(100).lstrip("% \t\n").startswith("bip") and has_konect_line(source):
            return "it is bipartite, so its two columns number different things"
        return objection_to(source, _order(source.preview))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "edge-list")
        parts = []
        for table in source.alike_tables():
            roles = placed_roles(table, settings, _order(table))
            weight = roles.pop("weight", None)
            if weight is not None and (table.cells[weight] != table.cells[weight][0]).any():
                source.doubt(
                    f"The values in {table.column(weight).name} were taken for weights, and are not used. If they say "
                    f"how long contacts last, give --columns a=1,b=2,duration={weight + 1},start={table.width}."
                )
            start, end = read_noted_intervals(source, table, roles)
            parts.append((log.nodes(table.column(roles["a"])), log.nodes(table.column(roles["b"])), start, end))
            del table  # merging needs the memory
        if parts:
            a, b, start, end = (np.concatenate(column) for column in zip(*parts, strict=True))
            parts.clear()
            if settings.slot_s is None and (slot_s := _slot_length(pair_keys(a, b), start)):
                log.mended[f"row read as a slot of {slot_s:g} s (for instants, give --set trace.slot_s=0)"] = len(a)
                end = start + slot_s
            log.add_all(a, b, start, end)
        return log.movement()


def _order(table: Table) -> tuple[str, ...]:
    return ("a", "b", "weight", "time") if table.width > 3 else ("a", "b", "time")


def _ends_with_a_clock(sample: Shape) -> bool:
    """Return whether the last of three columns of small numbers is a time, rather than an id or a weight."""
    if not sample.recurs(0, 1):  # a graph without times lists each edge once
        return False
    shared = sample.overlap(0, 1)
    only_last_is_sorted = sample.is_sorted(2) and (not sample.is_sorted(0) or len(set(sample.texts(0))) == 1)
    unlike_the_ids = shared > 2 * max(sample.overlap(0, 2), sample.overlap(1, 2))
    many_values = len(set(sample.texts(2))) > min(_MANY_TIMES, len(sample.table) / 2)
    return (only_last_is_sorted and (shared >= 0.3 or many_values)) or (unlike_the_ids and many_values)


def _slot_length(pair: Indices, time: Floats) -> float:
    """Return the seconds for which each row stands, or 0 if the rows are instants."""
    gaps = np.diff(np.unique(time)).round(6)
    if not len(gaps):
        return 0.0
    lengths, counts = np.unique(gaps, return_counts=True)
    slot_s = float(lengths[np.argmax(counts)])
    if not 0 < slot_s <= _LONGEST_SLOT_S or np.mean((gaps / slot_s).round(3) % 1 == 0) < 0.95:
        return 0.0
    order = np.lexsort((time, pair))
    continued = int(((np.diff(pair[order]) == 0) & (np.diff(time[order]).round(6) == slot_s)).sum())
    return slot_s if continued >= max(_FEWEST_CONTINUED, _SHARE_CONTINUED * len(time)) else 0.0
