"""Reads and writes a campaign's log, keys and settings."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any, Literal, TypeAlias

from msgspec import Struct, ValidationError, convert

from p2p.identity import Certificate
from p2p.messages import decode_request, decode_upload
from server.intake import Delivery
from server.storage.database import connect
from server.storage.errors import StoreError, WriteFailed

Route: TypeAlias = Literal["register", "upload", "report", "errand", "anonymous"]
"""The kinds of request. The last two are an app's call to its scorer: signed by a member, or by nobody."""


class LogEntry(Struct, frozen=True):
    """An accepted request. `serial` counts from 1, and `time` never falls from one entry to the next."""

    serial: int
    time: float
    route: Route
    body: bytes
    answer: bytes
    """A digest of the answer that was given, by which a replay checks itself."""


@contextmanager
def open_store(folder: Path, writable: bool) -> Iterator["Store"]:
    """Open the store in `folder` for the length of a block. Raises StoreError if it cannot be used."""
    with connect(folder, writable) as database:
        yield Store(folder, database, writable)


class Store:
    """An open store. Each write is on disk when its method returns.

    A read raises StoreError if the database is damaged, and a write raises WriteFailed if the disk refuses it.
    """

    def __init__(self, folder: Path, database: sqlite3.Connection, writable: bool) -> None:
        self.folder = folder
        self._database = database
        self._writable = writable

    def fact(self, name: str) -> Any:
        """Return the value that was noted under this name, or None if there is none."""
        return next(self._rows("SELECT value FROM facts WHERE name = ?", name), [None])[0]

    def numeric_fact(self, name: str) -> float:
        """Return a fact that must be a finite number, 0 or more. Raises StoreError if it is anything else."""
        value = self.fact(name)
        if not (isinstance(value, int | float) and 0 <= value < inf):
            raise StoreError(f"{self.folder}: its {name} cannot be {value!r:.40}. Restore it from a backup.")
        return value

    def note(self, **facts: str | float) -> None:
        """Save named values about the campaign, such as its scenario, in place of any earlier ones."""
        with self._transaction() as database:
            database.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", facts.items())

    def secret(self, name: str, make: Callable[[], bytes]) -> bytes:
        """Return the secret of this name, which is made and saved at its first use.

        A read-only store saves nothing. A secret that it lacks was never used by a logged request, so any will do.
        """
        for (value,) in self._rows("SELECT value FROM secrets WHERE name = ?", name):
            return bytes(value)
        made = make()
        if self._writable:
            with self._transaction() as database:
                database.execute("INSERT INTO secrets VALUES (?, ?)", (name, made))
        return made

    def forget_secrets(self) -> None:
        """Delete the secrets, unless a request is logged. A failed first start may have left keys of the wrong kind."""
        with self._transaction() as database:
            database.execute("DELETE FROM secrets WHERE NOT EXISTS (SELECT * FROM requests)")

    def request_count(self) -> int:
        """Return how many requests are logged."""
        return int(next(self._rows("SELECT count(*) FROM requests"))[0])

    def entries(self) -> Iterator[LogEntry]:
        """Yield the logged requests, oldest first."""
        for row in self._rows("SELECT serial, time_s, route, body, answer FROM requests ORDER BY serial"):
            try:
                # SQLite lets a column hold a value of any type.
                fields = dict(zip(LogEntry.__struct_fields__, row, strict=True))
                yield convert(fields, LogEntry, builtin_types=(bytes,))
            except ValidationError as error:
                raise StoreError(
                    f"{self.folder}: logged request {row[0]} cannot be read ({error}). Restore it from a backup."
                ) from error

    def append(self, entry: LogEntry, joined: Certificate | None, delivery: Delivery | None) -> None:
        """Log a request, and in the same transaction the member or the upload that it added."""
        with self._transaction() as database:
            row = (entry.serial, entry.time, entry.route, entry.body, entry.answer)
            database.execute("INSERT INTO requests VALUES (?, ?, ?, ?, ?)", row)
            if joined:
                member = (joined.node, entry.time, joined.keys.sign, joined.keys.box)
                database.execute("INSERT INTO members VALUES (?, ?, ?, ?)", member)
            if delivery:
                _insert_upload(database, entry, delivery)

    def check_room(self, size: int) -> None:
        """Raise WriteFailed unless the disk takes a write of `size` bytes."""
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


def _insert_upload(database: sqlite3.Connection, entry: LogEntry, delivery: Delivery) -> None:
    """Add an upload and its new readings to the plain tables."""
    visit = decode_upload(decode_request(entry.body).body).visit
    upload = {
        "request": entry.serial,
        "node": delivery.uploader,
        "visit": visit,
        "time_s": entry.time,
        "triplets": delivery.uploaded,
        "readings": len(delivery.readings),
        "duplicates": len(delivery.duplicates),
        "replayed": delivery.replayed,
        "unopenable": delivery.unopenable,
        "spam": int(delivery.spam),
    }
    database.execute(
        "INSERT INTO uploads VALUES "
        "(:request, :node, :visit, :time_s, :triplets, :readings, :duplicates, :replayed, :unopenable, :spam)",
        upload,
    )
    database.executemany(
        "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            (entry.serial, reading.nonce, reading.time, reading.x, reading.y, reading.value, bool(flagged))
            for reading, flagged in zip(delivery.readings, delivery.flagged, strict=True)
        ),
    )
