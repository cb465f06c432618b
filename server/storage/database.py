"""The files of a store: the database with its schema, and the lock that admits one server."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from server.storage.errors import StoreError

DATABASE = "campaign.sqlite3"
SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"TrMe")

_SCHEMA = f"""
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, value NOT NULL);
CREATE TABLE secrets (name TEXT PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE requests (
    serial INTEGER PRIMARY KEY, time_s REAL NOT NULL, route TEXT NOT NULL, body BLOB NOT NULL, answer BLOB NOT NULL
);
CREATE TABLE members (node INTEGER PRIMARY KEY, time_s REAL NOT NULL, sign_key BLOB NOT NULL, box_key BLOB NOT NULL);
CREATE TABLE uploads (
    request INTEGER PRIMARY KEY REFERENCES requests, node INTEGER NOT NULL REFERENCES members,
    visit INTEGER NOT NULL, time_s REAL NOT NULL, triplets INTEGER NOT NULL, readings INTEGER NOT NULL,
    duplicates INTEGER NOT NULL, replayed INTEGER NOT NULL, unopenable INTEGER NOT NULL, spam INTEGER NOT NULL
);
CREATE TABLE readings (
    request INTEGER NOT NULL REFERENCES uploads, nonce BLOB NOT NULL, time_s REAL NOT NULL,
    x_m REAL NOT NULL, y_m REAL NOT NULL, value REAL NOT NULL, flagged INTEGER NOT NULL
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""


@contextmanager
def connected(folder: Path, writable: bool) -> Iterator[sqlite3.Connection]:
    """A writer makes the store if there is none. A reader sees it as it was on opening, even while it is served."""
    with ExitStack() as stack:
        try:
            database = _writer(folder, stack) if writable else _reader(folder, stack)
        except (OSError, sqlite3.Error) as error:
            raise StoreError(f"{folder} cannot be opened as a store: {error}. Name another folder.") from error
        yield database


def _writer(folder: Path, stack: ExitStack) -> sqlite3.Connection:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    # SQLite's own lock works on every system, and dies with its process.
    lock = stack.enter_context(closing(sqlite3.connect(_private(folder / "lock"), timeout=0, isolation_level=None)))
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise StoreError(f"{folder} is in use by another server. Stop that one, or name another folder.") from None
    database = stack.enter_context(closing(sqlite3.connect(_private(folder / DATABASE), timeout=1)))
    is_new = database.execute("SELECT count(*) FROM sqlite_master").fetchone() == (0,)
    if not is_new:
        _check_version(database, folder)
    database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
    if is_new:
        database.executescript(_SCHEMA)
    return database


def _reader(folder: Path, stack: ExitStack) -> sqlite3.Connection:
    path = folder / DATABASE
    if not path.is_file():
        raise StoreError(f"{folder} holds no {DATABASE}. Name the folder that `trustmeter serve --store` was given.")
    database = stack.enter_context(closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)))
    database.execute("BEGIN")
    _check_version(database, folder)
    return database


def _private(path: Path) -> Path:
    """SQLite gives its side files the mode of the database."""
    if path.exists():
        path.chmod(0o600)
    else:
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    return path


def _check_version(database: sqlite3.Connection, folder: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
        raise StoreError(f"{folder / DATABASE} is not a TrustMeter store. Name another folder.")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > SCHEMA_VERSION:
        raise StoreError(
            f"{folder} has schema version {version}, and this TrustMeter reads up to {SCHEMA_VERSION}. "
            "Upgrade TrustMeter."
        )
