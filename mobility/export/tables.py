"""Write contacts and positions as CSV."""

import math
import re
from collections.abc import Iterator, Sequence

from mobility.contacts import Contacts
from mobility.export.rows import in_batches, number_text, without_spare_gaps
from mobility.files.numbers import is_value
from mobility.files.totals import is_totals_label
from mobility.paths import Paths

# As in a run's tables: an apostrophe keeps a spreadsheet from running the cell, and removing it is the exact inverse.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;|\s#]|^(?:%|//|```)')


def can_hold_id(name: str) -> bool:
    """Return whether an id would read back. Readers trim their cells, skip totals, and take 1,5 for a decimal comma."""
    if "," in name and is_value(name):
        return False
    return name.isprintable() and name == name.strip() and not is_totals_label(name)


def contact_lines(ids: Sequence[str], contacts: Contacts) -> Iterator[str]:
    """Yield a header, and a row per contact."""
    cells = [_cell(name) for name in ids]
    yield "a,b,start_s,end_s\n"
    for a, b, start, end in in_batches(contacts.a, contacts.b, contacts.start, contacts.end):
        yield f"{cells[int(a)]},{cells[int(b)]},{number_text(start)},{number_text(end)}\n"


def position_lines(ids: Sequence[str], paths: Paths) -> Iterator[str]:
    """Yield a header, and a row per waypoint. A row with an empty position marks a gap.

    What was read as degrees is written as degrees, since a plane stretches distances.
    """
    yield "id,time_s,lon_deg,lat_deg\n" if paths.projection else "id,time_s,x_m,y_m\n"
    for cell, track in zip(map(_cell, ids), paths.tracks, strict=True):
        times, east, north = without_spare_gaps(track)
        if paths.projection:
            # Ten decimals are a hundredth of a millimetre, and hide the projection's rounding.
            east, north = (angle.round(10) for angle in paths.projection.to_degrees(east, north))
        for t, x, y in in_batches(times, east, north):
            if math.isnan(x):
                yield f"{cell},{number_text(t)},,\n"
            else:
                yield f"{cell},{number_text(t)},{number_text(x)},{number_text(y)}\n"


def id_lines(ids: Sequence[str]) -> Iterator[str]:
    """Yield the table that leads from renumbered nodes back to their own ids."""
    yield "number,id\n"
    for index, name in enumerate(ids):
        yield f"{index},{_cell(name)}\n"


def _cell(text: str) -> str:
    """Return an id as a CSV cell: guarded if it looks like a formula, and quoted if a reader might split it."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
