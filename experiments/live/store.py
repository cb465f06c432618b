"""One phone's SQLite file, and the records in it.

The table `memory` has one row: the `PhoneState`, as msgpack. The table `sensed` has a row for each reading, which the
run's record needs afterwards. A save is one transaction, so a killed process leaves the state of one moment.

The stored names of the fields are part of the format. Where the code has another, `field(name=...)` gives it.
"""

import os
import sqlite3
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import nan
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct, field

from experiments.engine.phone import Counts
from experiments.live.snapshot import Snapshot
from experiments.scenario.errors import InputError
from p2p.crypto import Keys
from p2p.identity import Identity
from p2p.node import NodeState
from p2p.triplet import Nonce

FORMAT_VERSION = 1


class SensedReading(NamedTuple):
    """A reading that the phone has taken."""

    sample: int
    """Its place among the phone's samples."""
    nonce: Nonce
    value: float
    """As the behaviour recorded it."""


class StoredIdentity(Struct):
    """One of a phone's identities, with the state of its node."""

    identity: Identity
    state: NodeState[bytes]
    apps: dict[str, msgspec.Raw]
    """Each app's state, by scorer. It stays encoded, as only the app knows its type."""
    last_delivered: list[bytes] = field(name="delivered")
    generators: list[Snapshot]
    """The node's generator, and then each app's."""


class IdentityInUse(Struct, array_like=True):
    """What the phone is known as from `time` on: its number, and its alias at each scorer that has an app."""

    time: float
    number: int
    aliases: dict[str, int | bytes]

    def alias(self, scorer: str) -> int | bytes:
        """Return the name under which that scorer keeps the phone's reputation."""
        return self.aliases.get(scorer, self.number)


class OfferCheckpoint(Struct, frozen=True, array_like=True):
    """The node's generator as it was before the phone made its offer in a contact."""

    turn: int
    generator: Snapshot


class PhoneState(Struct):
    """All that a phone must remember. The defaults are those of a phone that has not joined yet."""

    last_turn: int = field(default=-1, name="turn")
    """The number of the last turn that must not be taken again."""
    identities: list[StoredIdentity] = field(default=[], name="names")
    current_identity: int = field(default=0, name="name")
    next_identity: int | None = field(default=0, name="next_name")
    """The index of the identity that it is changing to, if any. Joining is the change to the first."""
    next_keys: Keys | None = None
    """The keys that it is registering, so that a second try does not make a second member."""
    identity_history: list[IdentityInUse] = field(default=[], name="known_as")
    """The standings are looked at only after the run, and this tells whose they were at each time."""
    next_sample: int = 0
    counts: Counts = field(default_factory=Counts)
    resealed: set[bytes] = set()
    last_visits: dict[int, float] = {}
    snapshots: list[Snapshot] = []
    """Of the behaviour, the strategy and the link's generator."""
    before_offer: OfferCheckpoint = OfferCheckpoint(turn=-1, generator=None)

    def identity_at(self, time: float) -> IdentityInUse:
        """Return what the phone was known as at this time."""
        history = self.identity_history
        return history[bisect_right(history, time, key=attrgetter("time")) - 1]


_decode_state = msgspec.msgpack.Decoder(PhoneState).decode


class NodeStore:
    """A phone's open file, which is made if it is missing. Only one process at a time can have it open.

    A `scratch` store need only survive a killed process, and not a power cut. Methods raise InputError if the file is
    in use, damaged, of a newer format or not writable.
    """

    def __init__(self, path: Path, scratch: bool = False) -> None:
        self.path = path
        with self._as_input_error():
            # It holds secret keys. SQLite gives its log the same mode.
            if not path.exists():
                os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
            self._db = sqlite3.connect(path, timeout=1)
        try:
            with self._as_input_error():
                self._lock_and_create_tables(scratch)
        except InputError:
            self.close()
            raise

    def _lock_and_create_tables(self, scratch: bool) -> None:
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

    def load(self) -> PhoneState:
        """Return the state that was saved last, or that of a new phone."""
        with self._as_input_error():
            row = self._db.execute("SELECT data FROM memory").fetchone()
            return _decode_state(row[0]) if row else PhoneState()

    def save(self, state: PhoneState, newly_sensed: Sequence[SensedReading]) -> None:
        """Replace the state and add the readings, both or neither."""
        with self._as_input_error(), self._db:
            self._db.execute("REPLACE INTO memory VALUES (0, ?)", (msgspec.msgpack.encode(state),))
            self._db.executemany("INSERT INTO sensed VALUES (?, ?, ?)", newly_sensed)

    def sensed(self) -> list[SensedReading]:
        """Return all the phone's readings, oldest first."""
        with self._as_input_error():
            rows = self._db.execute("SELECT * FROM sensed ORDER BY sample").fetchall()
        # SQLite stores NaN as NULL.
        return [SensedReading(sample, nonce, nan if value is None else value) for sample, nonce, value in rows]

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.DatabaseError, msgspec.DecodeError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path} is in use: that node is running. Choose others with --only.") from None
            raise InputError(
                f"Cannot use the node's store {self.path}: {getattr(error, 'strerror', None) or error}. "
                "Restore the file, or choose a folder that is writable and has room."
            ) from None
