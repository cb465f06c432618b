"""One phone's SQLite file. A save is one transaction, so a killed process leaves the state of one moment."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, field

from experiments.engine.phone import Counts
from experiments.scenario.errors import InputError
from p2p.crypto import Keys
from p2p.identity import Identity
from p2p.node import NodeState
from p2p.triplet import Nonce

FORMAT_VERSION = 1

Sensed = tuple[int, Nonce, float]
"""A reading's place among the phone's samples, its nonce, and the value that was recorded."""


class Name(Struct):
    identity: Identity
    state: NodeState[bytes]
    apps: dict[str, msgspec.Raw]
    delivered: list[bytes]
    generators: list[Any]


class Names(Struct, array_like=True):
    """What the phone goes by from `time` on: its number, and its alias at each scorer that has an app."""

    time: float
    number: int
    aliases: dict[str, int | bytes]


class Memory(Struct):
    """All that a phone must remember. `turn` is the last one that it has taken."""

    turn: int = -1
    names: list[Name] = []
    name: int = 0
    next_name: int | None = 0
    next_keys: Keys | None = None
    known_as: list[Names] = []
    next_sample: int = 0
    counts: Counts = field(default_factory=Counts)
    resealed: set[bytes] = set()
    last_visits: dict[int, float] = {}
    snapshots: list[Any] = []
    before_offer: tuple[int, Any] = (-1, None)


_decode = msgspec.msgpack.Decoder(Memory).decode


class NodeStore:
    """Only one process at a time can have it open. A `scratch` store need not outlast the machine, only a process."""

    def __init__(self, path: Path, scratch: bool = False) -> None:
        self.path = path
        with self._explained():
            # It holds secret keys. SQLite gives its log the same mode.
            if not path.exists():
                os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
            self._db = sqlite3.connect(path, timeout=1)
        try:
            with self._explained():
                self._prepare(scratch)
        except InputError:
            self.close()
            raise

    def _prepare(self, scratch: bool) -> None:
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format version {version}, and this TrustMeter reads {FORMAT_VERSION}. "
                "Upgrade TrustMeter."
            )
        self._db.executescript(f"""
            PRAGMA synchronous = {"OFF" if scratch else "NORMAL"};
            PRAGMA page_size = 32768;
            PRAGMA journal_mode = WAL;
            PRAGMA wal_autocheckpoint = {16 if scratch else 128};
            BEGIN IMMEDIATE;
            CREATE TABLE IF NOT EXISTS memory (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
            CREATE TABLE IF NOT EXISTS sensed (sample INTEGER PRIMARY KEY, nonce BLOB NOT NULL, value REAL);
            PRAGMA user_version = {FORMAT_VERSION};
            COMMIT;
        """)

    def load(self) -> Memory:
        with self._explained():
            row = self._db.execute("SELECT data FROM memory").fetchone()
            return _decode(row[0]) if row else Memory()

    def save(self, memory: Memory, newly_sensed: Sequence[Sensed]) -> None:
        with self._explained(), self._db:
            self._db.execute("REPLACE INTO memory VALUES (0, ?)", (msgspec.msgpack.encode(memory),))
            self._db.executemany("INSERT INTO sensed VALUES (?, ?, ?)", newly_sensed)

    def sensed(self) -> list[Sensed]:
        with self._explained():
            rows = self._db.execute("SELECT * FROM sensed ORDER BY sample").fetchall()
        # SQLite stores NaN as NULL.
        return [(sample, nonce, float("nan") if value is None else value) for sample, nonce, value in rows]

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.DatabaseError, msgspec.DecodeError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path} is in use: that node is running. Choose others with --only.") from None
            raise InputError(
                f"Cannot use the node's store {self.path}: {getattr(error, 'strerror', None) or error}. "
                "Restore the file, or choose a folder that is writable and has room."
            ) from None
