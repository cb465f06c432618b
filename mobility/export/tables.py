"""Contacts and positions as CSV."""

import re
from collections.abc import Iterator, Sequence

from mobility.contacts import Contacts
from mobility.export.waypoints import in_batches, number, without_spare_gaps
from mobility.paths import Paths

# As in a run's tables: an apostrophe keeps a spreadsheet from running the cell, and removing it is the exact inverse.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;|\s#]')


def fits(name: str) -> bool:
    """Whether an id reads back: readers trim their cells."""
    return name.isprintable() and name == name.strip()


def contact_lines(ids: Sequence[str], contacts: Contacts) -> Iterator[str]:
    cells = [_cell(name) for name in ids]
    yield "a,b,start_s,end_s\n"
    for a, b, start, end in in_batches(contacts.a, contacts.b, contacts.start, contacts.end):
        yield f"{cells[int(a)]},{cells[int(b)]},{number(start)},{number(end)}\n"


def position_lines(ids: Sequence[str], paths: Paths) -> Iterator[str]:
    """A row with empty x and y marks a gap."""
    yield "id,time_s,x_m,y_m\n"
    for cell, track in zip(map(_cell, ids), paths.tracks, strict=True):
        for t, x, y in in_batches(*without_spare_gaps(track)):
            yield f"{cell},{number(t)},{number(x)},{number(y)}\n" if x == x else f"{cell},{number(t)},,\n"


def id_lines(ids: Sequence[str]) -> Iterator[str]:
    yield "number,id\n"
    for index, name in enumerate(ids):
        yield f"{index},{_cell(name)}\n"


def _cell(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
