"""What is read from and written to the database. Each write is on disk when its method returns."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

from msgspec import ValidationError, convert

from p2p.identity import Certificate
from p2p.messages import decode_request, decode_upload
from server.intake import Delivery
from server.storage.database import connected
from server.storage.errors import StoreError, WriteFailed
from server.storage.log import Entry


@contextmanager
def open_store(folder: Path, writable: bool) -> Iterator["Store"]:
    with connected(folder, writable) as database:
        yield Store(folder, database, writable)


class Store:
    def __init__(self, folder: Path, database: sqlite3.Connection, writable: bool) -> None:
        self.folder = folder
        self._database = database
        self._writable = writable

    def fact(self, name: str) -> Any:
        """None if it was never noted."""
        return next(self._rows("SELECT value FROM facts WHERE name = ?", name), [None])[0]

    def amount(self, name: str) -> float:
        """A fact that must be there, as a number of 0 or more."""
        value = self.fact(name)
        if not (isinstance(value, int | float) and 0 <= value < inf):
            raise StoreError(f"{self.folder}: its {name} cannot be {value!r:.40}. Restore it from a backup.")
        return value

    def note(self, **facts: str | float) -> None:
        with self._transaction() as database:
            database.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", facts.items())

    def secret(self, name: str, make: Callable[[], bytes]) -> bytes:
        """As `Authority.secret`. One that a reader misses was never used by a logged request."""
        for (value,) in self._rows("SELECT value FROM secrets WHERE name = ?", name):
            return bytes(value)
        made = make()
        if self._writable:
            with self._transaction() as database:
                database.execute("INSERT INTO secrets VALUES (?, ?)", (name, made))
        return made

    def forget_secrets(self) -> None:
        """A first start that failed may have left keys of another kind or size. None goes once a request is logged."""
        with self._transaction() as database:
            database.execute("DELETE FROM secrets WHERE NOT EXISTS (SELECT * FROM requests)")

    def entries(self) -> Iterator[Entry]:
        for row in self._rows("SELECT serial, time_s, route, body, answer FROM requests ORDER BY serial"):
            try:
                # SQLite lets a column hold a value of any type.
                yield convert(dict(zip(Entry.__struct_fields__, row, strict=True)), Entry, builtin_types=(bytes,))
            except ValidationError as error:
                raise StoreError(
                    f"{self.folder}: logged request {row[0]} cannot be read ({error}). Restore it from a backup."
                ) from error

    def append(self, entry: Entry, joined: Certificate | None, delivery: Delivery | None) -> None:
        """Log a request, and in the same transaction what it added to the plain tables."""
        with self._transaction() as database:
            row = (entry.serial, entry.time, entry.route, entry.body, entry.answer)
            database.execute("INSERT INTO requests VALUES (?, ?, ?, ?, ?)", row)
            if joined:
                member = (joined.node, entry.time, joined.keys.sign, joined.keys.box)
                database.execute("INSERT INTO members VALUES (?, ?, ?, ?)", member)
            if delivery:
                _insert_upload(database, entry, delivery)

    def try_room(self, size: int) -> None:
        """Raises WriteFailed unless the disk takes so many bytes."""
        with self._transaction() as database:
            database.execute("INSERT OR REPLACE INTO facts VALUES ('room', zeroblob(?))", (size,))
        with self._transaction() as database:
            database.execute("DELETE FROM facts WHERE name = 'room'")

    def _rows(self, query: str, *values: str) -> Iterator[Any]:
        try:
            cursor = self._database.execute(query, values)
            while row := cursor.fetchone():
                yield row
        except sqlite3.Error as error:
            raise StoreError(f"{self.folder} cannot be read: {error}. Restore it from a backup.") from error

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database:
                yield self._database
        except sqlite3.Error as error:
            raise WriteFailed(f"{self.folder} cannot be written: {error}. Make room on its disk.") from error


def _insert_upload(database: sqlite3.Connection, entry: Entry, delivery: Delivery) -> None:
    visit = decode_upload(decode_request(entry.body).body).visit
    new, copies = len(delivery.readings), len(delivery.duplicates)
    counts = (delivery.uploaded, new, copies, delivery.replayed, delivery.unopenable, int(delivery.spam))
    database.execute(
        "INSERT INTO uploads VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (entry.serial, delivery.uploader, visit, entry.time, *counts),
    )
    database.executemany(
        "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            (entry.serial, reading.nonce, reading.time, reading.x, reading.y, reading.value, bool(flagged))
            for reading, flagged in zip(delivery.readings, delivery.flagged, strict=True)
        ),
    )
