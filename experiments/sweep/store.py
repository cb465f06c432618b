"""Keeps finished runs, a file each. A file is whole or it does not count, so many writers can share a store."""

import gzip
import hashlib
import os
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from experiments.scenario.errors import InputError

FORMAT_VERSION = 1
UNFINISHED = ".unfinished-"


class Record(msgspec.Struct, frozen=True, kw_only=True):
    """What is kept of one run. NaN reads back as None."""

    format_version: int = FORMAT_VERSION
    point_key: str
    seed: int
    summary: dict[str, Any]
    tables: dict[str, dict[str, list[Any]]]

    @property
    def mcc(self) -> dict[str, list[Any]]:
        """The columns of the run's mcc.csv."""
        return self.tables["mcc"]


class Store:
    """A folder of runs, each found by its point's key and its seed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, point_key: str, seed: int) -> Record | None:
        """Return a stored run, or None if it is missing, torn or damaged, which gzip's checksum tells."""
        path = self._path(point_key, seed)
        try:
            record = msgspec.json.decode(gzip.decompress(path.read_bytes()), type=Record)
        except PermissionError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Make it readable.") from None
        except (OSError, EOFError, zlib.error, msgspec.DecodeError):
            return None
        return record if (record.point_key, record.seed) == (point_key, seed) else None

    def put(self, record: Record) -> None:
        """Store a run. Raises InputError if the disk does not take it."""
        with replacing(self._path(record.point_key, record.seed)) as path:
            path.write_bytes(gzip.compress(msgspec.json.encode(record), 6, mtime=0))

    def _path(self, point_key: str, seed: int) -> Path:
        name = hashlib.sha256(f"{FORMAT_VERSION} {point_key} {seed}".encode()).hexdigest()[:32]
        return self.folder / name[:2] / f"{name}.json.gz"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a path to write to, which becomes `target` once it is all on the disk."""
    staged = target.with_name(f"{UNFINISHED}{secrets.token_hex(8)}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield staged
            with staged.open("rb+") as file:
                os.fsync(file.fileno())
            staged.replace(target)
        finally:
            staged.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Make room or allow writing there, then run the same command again: finished runs are kept."
        ) from error
