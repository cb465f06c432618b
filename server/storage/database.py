"""Opens the files of a store: the database with its schema, and the lock that admits one server at a time.

`requests` is the log. `facts` and `secrets` hold what else a campaign is rebuilt from. The other tables repeat the
log's content in plain columns, for users' own queries, and no campaign is rebuilt from them.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from server.storage.errors import StoreError

DATABASE = "campaign.sqlite3"
SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"TrMe")
_RESTORE = "Restore it from a backup, or name another folder"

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
def connect(folder: Path, writable: bool) -> Iterator[sqlite3.Connection]:
    """Connect to the store in `folder`. Raises StoreError if it is missing, damaged, foreign, too new or in use.

    A writer makes the store if there is none. A reader sees it as it was on opening, even while it is served.
    """
    with ExitStack() as stack:
        try:
            database = _open_writer(folder, stack) if writable else _open_reader(folder, stack)
        except (OSError, sqlite3.Error) as error:
            remedy = "Name another folder" if isinstance(error, OSError) else _RESTORE
            raise StoreError(f"{folder} cannot be opened as a store: {error}. {remedy}.") from error
        yield database


def _open_writer(folder: Path, stack: ExitStack) -> sqlite3.Connection:
    """Take the lock, and open or create the database so that each commit is on disk when it returns."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    # SQLite's own lock works on every system, and dies with its process.
    lock = stack.enter_context(
        closing(sqlite3.connect(_private_file(folder / "lock"), timeout=0, isolation_level=None))
    )
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise StoreError(f"{folder} is in use by another server. Stop that one, or name another folder.") from None
    if not (folder / DATABASE).exists():
        _create(folder)
    _check_not_empty(folder)
    database = stack.enter_context(closing(sqlite3.connect(_private_file(folder / DATABASE), timeout=1)))
    _check_version(database, folder)
    _check_whole(database, folder)
    database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
    return database


def _create(folder: Path) -> None:
    """Make the database whole or not at all, so that an empty one always means damage."""
    if (folder / f"{DATABASE}-wal").exists():
        raise StoreError(f"{folder} has lost its {DATABASE}, and holds only that file's journal. {_RESTORE}.")
    partial = folder / f"{DATABASE}.new"
    partial.unlink(missing_ok=True)
    with closing(sqlite3.connect(_private_file(partial))) as database:
        database.executescript(f"PRAGMA journal_mode = OFF; {_SCHEMA}")
    partial.replace(folder / DATABASE)


def _open_reader(folder: Path, stack: ExitStack) -> sqlite3.Connection:
    """Open the database read-only, in one transaction that lasts as long as the connection."""
    path = folder / DATABASE
    if not path.is_file():
        raise StoreError(f"{folder} holds no {DATABASE}. Name the folder that `trustmeter serve --store` was given.")
    _check_not_empty(folder)
    database = stack.enter_context(closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)))
    database.execute("BEGIN")
    _check_version(database, folder)
    return database


def _private_file(path: Path) -> Path:
    """Create the file or restrict it, so that only its owner can read it. SQLite's side files get the same mode."""
    if path.exists():
        path.chmod(0o600)
    else:
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    return path


def _check_not_empty(folder: Path) -> None:
    """Raise StoreError for a file without a byte, which SQLite would take for a new database."""
    if not (folder / DATABASE).stat().st_size:
        raise StoreError(f"{folder / DATABASE} is empty, so its campaign is lost. {_RESTORE}.")


def _check_whole(database: sqlite3.Connection, folder: Path) -> None:
    """Raise StoreError if a page is damaged, or if a table or a logged request is missing."""
    try:
        (finding,) = database.execute("PRAGMA quick_check(1)").fetchone()
        for table in ("facts", "secrets", "members", "readings"):
            database.execute(f"SELECT * FROM {table} LIMIT 0")
        logged, last = database.execute("SELECT count(*), ifnull(max(serial), 0) FROM requests").fetchone()
        (last_upload,) = database.execute("SELECT ifnull(max(request), 0) FROM uploads").fetchone()
        if finding == "ok" and logged < max(last, last_upload):
            finding = "requests are missing from its log"
    except sqlite3.DatabaseError as error:
        finding = str(error)
    if finding != "ok":
        raise StoreError(f"{folder} is damaged, and cannot be read: {' '.join(finding.split())}. {_RESTORE}.")


def _check_version(database: sqlite3.Connection, folder: Path) -> None:
    """Raise StoreError unless the database is a store whose schema this version can read."""
    if database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
        raise StoreError(f"{folder / DATABASE} is not a TrustMeter store. Name another folder.")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > SCHEMA_VERSION:
        raise StoreError(
            f"{folder} has schema version {version}, and this TrustMeter reads up to {SCHEMA_VERSION}. "
            "Upgrade TrustMeter."
        )
