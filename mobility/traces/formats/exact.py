"""A whole Movement as JSON, for storing one that a program built. It reads back to the last bit.

Other formats lose something: a contact table has no row for a node that meets nobody, and a table of positions holds
no contacts. This one has the fields of `Movement`, with each number in the shortest text that gives it back.
"""

import math
from collections import Counter
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from mobility.contacts import TOUCHING_S, Contacts
from mobility.detection.solve import find_contacts
from mobility.errors import MobilityError
from mobility.geo import Projection
from mobility.movement import Movement, RecordedValues, Series
from mobility.paths import Paths, checked_track
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_Index = Annotated[int, Meta(ge=0, lt=2**31)]


class _Contacts(Struct, forbid_unknown_fields=True):
    a: list[_Index]
    b: list[_Index]
    start: list[float]
    end: list[float]


class _Track(Struct, forbid_unknown_fields=True):
    """JSON has no NaN, so null marks a gap."""

    t: list[float]
    x: list[float | None]
    y: list[float | None]


class _Paths(Struct, forbid_unknown_fields=True):
    tracks: list[_Track]
    projection: Projection | None


class _Series(Struct, forbid_unknown_fields=True):
    t: list[float]
    value: list[float]


class _Values(Struct, forbid_unknown_fields=True):
    column: str
    series: list[_Series]


class _File(Struct, forbid_unknown_fields=True, omit_defaults=True):
    trustmeter_movement: Literal[1]
    """The version of the format. It stands first, and is what the file is recognised by."""
    format: str
    ids: Annotated[list[Annotated[str, Meta(min_length=1)]], Meta(min_length=1)]
    duration_s: Annotated[float, Meta(ge=0)]
    mended: dict[str, int]
    contacts: _Contacts | None
    """Null where the contacts are to be found from the paths, at the run's range."""
    paths: _Paths | None
    clock_s: float | None = None
    values: _Values | None = None
    unused_columns: tuple[str, ...] = ()
    columns: dict[str, str] = {}
    doubts: tuple[str, ...] = ()


def to_json(movement: Movement, keep_contacts: bool = True) -> bytes:
    """Return the file's content. Without `keep_contacts`, a movement that has paths leaves its contacts out.

    Raises MobilityError for a field of the wrong type. Whether the fields fit together is checked on reading.
    """
    contacts, paths = movement.contacts, movement.paths
    if not isinstance(contacts, Contacts) or not isinstance(paths, Paths | None):
        raise MobilityError("a Movement holds a mobility.contacts.Contacts, and a mobility.paths.Paths or None")
    stored = _File(1, movement.format, list(movement.ids), movement.duration_s, movement.mended, None, None)
    if keep_contacts or paths is None:
        columns = (contacts.a, contacts.b, contacts.start, contacts.end)
        stored.contacts = _Contacts(*(np.asarray(column).tolist() for column in columns))
    if paths is not None:
        # Checked here too, because JSON would turn an infinite position into a gap.
        tracks = (checked_track(track, f"the Movement's track {node}") for node, track in enumerate(paths.tracks))
        stored.paths = _Paths([_Track(t.tolist(), x.tolist(), y.tolist()) for t, x, y in tracks], paths.projection)
    stored.clock_s = movement.clock_s
    stored.unused_columns = movement.unused_columns
    stored.columns = movement.columns
    stored.doubts = movement.doubts
    if values := movement.values:
        series = [_Series(np.asarray(t).tolist(), np.asarray(value).tolist()) for t, value in values.series]
        stored.values = _Values(values.column, series)
    return msgspec.json.encode(stored, enc_hook=_plain_number) + b"\n"


def _plain_number(value: object) -> object:
    if not isinstance(value, np.generic):
        raise MobilityError(f"a Movement holds text and numbers, and this one a {type(value).__name__}; convert it")
    return value.item()


class ExactMovement:
    """Reads what `to_json` wrote. The movement keeps the name of the format or model that it first came from."""

    def recognises(self, source: Source) -> bool:
        return source.first.start(100).lstrip("{ \t\n").startswith('"trustmeter_movement"')

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        try:
            with source.first.stream() as stream:
                return _movement(msgspec.json.decode(stream.read(), type=_File), range_m)
        except (msgspec.DecodeError, MobilityError) as error:
            raise source.error(None, f"is no sound Movement: {error}; correct it") from None


def _movement(stored: _File, range_m: float) -> Movement:
    """Check that the fields fit together, and return them as a Movement."""
    name, count = Counter(stored.ids).most_common(1)[0]
    if count > 1:
        raise MobilityError(f"{count} nodes have the id {name!r}")
    paths = None if stored.paths is None else _paths(stored.paths, stored.ids)
    mended = Counter(stored.mended)
    if stored.contacts is not None:
        contacts = _contacts(stored.contacts, len(stored.ids), stored.duration_s)
        if merged := len(stored.contacts.a) - len(contacts):
            mended["repeated or overlapping contact merged"] += merged
    elif paths is not None:
        tracks = tuple(track.between(0, stored.duration_s) for track in paths.tracks)
        contacts = find_contacts(Paths(tracks, paths.projection), range_m)
    else:
        raise MobilityError("it has neither contacts nor paths")
    return Movement(
        tuple(stored.ids),
        stored.duration_s,
        contacts,
        paths,
        stored.format,
        dict(mended),
        clock_s=stored.clock_s,
        values=None if stored.values is None else _values(stored.values, stored.ids),
        unused_columns=stored.unused_columns,
        columns=stored.columns,
        doubts=stored.doubts,
    )


def _values(stored: _Values, ids: list[str]) -> RecordedValues:
    if len(stored.series) != len(ids):
        raise MobilityError(f"it has {len(stored.series)} series of values for {len(ids)} ids")
    for name, one in zip(ids, stored.series, strict=True):
        if len(one.t) != len(one.value) or one.t != sorted(one.t):
            raise MobilityError(f"node {name!r}: each value needs a time, in rising order")
    return RecordedValues(stored.column, tuple(Series(np.array(one.t), np.array(one.value)) for one in stored.series))


def _paths(stored: _Paths, ids: list[str]) -> Paths:
    if len(stored.tracks) != len(ids):
        raise MobilityError(f"it has {len(stored.tracks)} tracks for {len(ids)} ids")
    tracks = []
    for name, track in zip(ids, stored.tracks, strict=True):
        x, y = ([math.nan if value is None else value for value in axis] for axis in (track.x, track.y))
        tracks.append(checked_track((track.t, x, y), f"node {name!r}"))
    return Paths(tuple(tracks), stored.projection)


def _contacts(stored: _Contacts, nodes: int, duration_s: float) -> Contacts:
    if not len(stored.a) == len(stored.b) == len(stored.start) == len(stored.end):
        raise MobilityError("the contacts' a, b, start and end differ in length")
    a, b, start, end = map(np.array, (stored.a, stored.b, stored.start, stored.end))
    faults = {
        f"names a node beyond the {nodes} ids, which count from 0": np.maximum(a, b) >= nodes,
        "is of a node with itself": a == b,
        "ends before it starts": end < start,
        f"lies outside the time from 0 to duration_s, {duration_s:g}": (start < 0) | (end > duration_s + TOUCHING_S),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise MobilityError(f"contact {rows.argmax()} {fault}")
    return Contacts.merged(a, b, start, end)
