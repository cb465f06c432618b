"""Collects a run's events as the table events.csv.

There is a row for each swap, settlement and change of level, and a row per reading for all other events.
"""

from collections.abc import Iterable, Sequence
from operator import attrgetter

from msgspec import Struct

from experiments.engine.events import (
    UNKNOWN_READING,
    Dropped,
    Event,
    Handed,
    LevelChanged,
    Sensed,
    Settled,
    Started,
    Swap,
    Traced,
    Uploaded,
)
from experiments.results.tables import Table


class _Row(Struct, gc=False):
    """One row of the table. What does not apply to its event is left empty."""

    time_s: float
    event: str
    node: str
    partner: str = ""
    reading: int | None = None
    value: float | None = None
    given: int | None = None
    received: int | None = None
    delivered: int | None = None
    swap_time_s: float | None = None
    level: str = ""
    detail: str = ""


class EventTable:
    """An observer that keeps every event."""

    def __init__(self) -> None:
        self._ids: Sequence[str] = ()
        self._rows: list[_Row] = []

    def __call__(self, event: Event) -> None:
        if isinstance(event, Started):
            self._ids = event.ids
        else:
            self._rows += self._rows_of(event)

    def table(self) -> Table:
        """Return the rows in order of time. At one instant, readings are sensed before all else."""
        rows = sorted(self._rows, key=lambda row: (row.time_s, row.event != "sensed"))
        return {name: list(map(attrgetter(name), rows)) for name in _Row.__struct_fields__}

    def _rows_of(
        self, event: Sensed | Swap | Handed | Dropped | Uploaded | Settled | Traced | LevelChanged
    ) -> Iterable[_Row]:
        time = event.time
        node = self._ids[event.node]
        match event:
            case Sensed():
                columns = zip(event.times, event.readings, event.values, event.falsified, strict=True)
                for sensed_at, reading, value, is_false in columns:
                    yield _Row(sensed_at, "sensed", node, "", reading, value, detail="falsified" if is_false else "")
            case Swap():
                yield _Row(time, "swap", node, self._ids[event.partner], given=event.given, received=event.received)
            case Handed():
                for reading in event.readings:
                    yield _Row(time, "handed", node, self._ids[event.partner], _if_known(reading))
            case Dropped():
                partner = "" if event.partner is None else self._ids[event.partner]
                for reading in event.readings:
                    yield _Row(time, "dropped", node, partner, _if_known(reading), detail=event.cause)
            case Uploaded():
                for reading, is_flagged in zip(event.readings, event.flagged, strict=True):
                    yield _Row(time, "uploaded", node, "", reading, detail="spam" if is_flagged else "ok")
                for reading in event.duplicates:
                    yield _Row(time, "uploaded", node, "", reading, detail="duplicate")
            case Settled():
                row = _Row(time, "settled", node, self._ids[event.partner], given=event.sent, received=event.received)
                row.delivered = event.delivered
                row.swap_time_s = event.swap_time
                yield row
            case Traced():
                partner = "" if event.partner is None else self._ids[event.partner]
                row = _Row(time, "traced", node, partner, _if_known(event.reading), swap_time_s=event.swap_time)
                row.detail = f"{event.kind}: {event.outcome}"
                yield row
            case LevelChanged():
                yield _Row(time, "level_changed", node, level=event.level.label, detail=f"was {event.before.label}")


def _if_known(reading: int) -> int | None:
    return None if reading == UNKNOWN_READING else reading
