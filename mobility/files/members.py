"""Find the data files under a path: the file itself, or what a folder or an archive holds.

The search is recursive. A file's first bytes, never its extension, say whether it is compressed, a zip or a tar, and
whatever comes out of it is looked at in the same way. Hidden files and documentation are skipped and counted. Nothing
is written to disk, and the unpacked size is checked on the way, so that a decompression bomb is refused early. Parquet
files and workbooks come out as text.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.binary_tables import PARQUET_START, XLS_START, is_workbook, parquet_member, workbook_members
from mobility.files.member import Member, Opener, reading

__all__ = ["Bundle", "Member", "natural_order", "open_bundle"]

# Each compression's first bytes, as a pattern, and the function that opens it.
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_HIDDEN = re.compile(r"(?:^|/)(?:\.[^/]|__MACOSX(?:/|$)|~\$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_COMPANION = re.compile(
    r"(?:^|[/_.-])(?:read_?me|licen[cs]e|copying|citation|changelog)[^/]*$"
    r"|\.(?:params|md|rst|pdf|docx?|html?|png|jpe?g|bib|py|sh)$",
    re.IGNORECASE,
)


@dataclass
class Bundle:
    """The data files under one path."""

    path: Path
    members: list[Member] = field(default_factory=list)
    """The files, in natural order of their names. There is at least one, and they may be empty."""
    skipped: Counter[str] = field(default_factory=Counter)
    """Files that were left out, by reason."""

    def notes(self) -> Counter[str]:
        """Return what was left out, and what reading the members has had to assume so far."""
        return sum((member.notes for member in self.members), +self.skipped)


def natural_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """Return a sort key that puts p2 before p10."""
    # Text and digits alternate. Digits are compared by their count first, which orders numbers of any size.
    parts = re.split(r"0*([0-9]+)", name)
    return [(len(part), part) if index % 2 else part for index, part in enumerate(parts)], name


def open_bundle(path: Path) -> Bundle:
    """Return the files under a path: a file, a folder with its subfolders, a zip or a tar; plain, gz, bz2 or xz."""
    finder = _FileFinder(Bundle(path))
    if "\0" in str(path):
        raise MobilityError(f"{str(path)!r} is not a path; check it")
    with reading(str(path)):
        if path.is_dir():
            finder.add_folder(path)
        elif path.is_file() or not path.exists():
            finder.add_file(path.name, str(path), _from_disk(path), path.stat().st_size, depth=0, alone=True)
        else:
            content = _read_pipe(path)
            finder.add_file(path.name, str(path), partial(io.BytesIO, content), len(content), depth=0, alone=True)
    if not finder.bundle.members:
        raise MobilityError(f"{path}: holds no data file; check the path")
    finder.bundle.members.sort(key=lambda member: natural_order(member.name))
    return finder.bundle


class _FileFinder:
    """Fills a bundle, and keeps the totals that the limits apply to."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self._names_seen = 0
        self._unpacked_bytes = 0
        self._bytes_on_disk = 0

    def add_folder(self, root: Path) -> None:
        """Add all files in a folder and its subfolders. Links are followed, but not in a circle."""

        def fail(error: OSError) -> None:
            raise error

        seen = set()
        for folder, folders, files in os.walk(root, onerror=fail, followlinks=True):
            seen.add(Path(folder).resolve())
            folders[:] = [name for name in folders if self._wanted(name) and Path(folder, name).resolve() not in seen]
            for path in (Path(folder, name) for name in files):
                name = path.relative_to(root).as_posix()
                if not path.is_file():
                    self.bundle.skipped["link or special file skipped"] += 1
                elif self._wanted(name):
                    self.add_file(name, str(path), _from_disk(path), path.stat().st_size, depth=0)

    def add_file(self, name: str, label: str, opener: Opener, size: int, depth: int, alone: bool = False) -> None:
        """Add a plain file, or the content of a packed one.

        `depth` counts the layers of packing around it. `alone` says that it is the very path that the user gave: such
        an archive does not put its own name before those of its members.
        """
        if depth > limits.MAX_NESTING:
            raise MobilityError(f"{label}: packed more than {limits.MAX_NESTING} times over; unpack it first")
        if depth == 0:
            self._bytes_on_disk += size
        self._check_size(size)
        with reading(label):
            with opener() as stream:
                start = stream.read(512)
            unpack = next((unpack for magic, unpack in _COMPRESSIONS.items() if re.match(magic, start)), None)
            prefix = "" if alone else re.sub(r"\.(zip|kmz|tar|tgz)$", "", name) + "/"
            if unpack:
                inner = partial(_unpacked, opener, unpack)
                inner_name = re.sub(r"\.(gz|bz2|xz)$", "", name)
                self.add_file(inner_name, label, inner, self._measure(inner), depth + 1, alone)
            elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                self._add_zip(name, prefix, label, opener, depth)
            elif start.startswith((PARQUET_START, XLS_START)) and b"\0" in start:
                with opener() as stream:
                    self._add_binary_table(name, label, stream.read())
            elif start[257:262] == b"ustar" and b"\0" in start:
                self._add_tar(prefix, label, opener, depth)
            else:
                self._unpacked_bytes += size
                self.bundle.members.append(Member(name, label, opener))

    def _add_binary_table(self, name: str, label: str, content: bytes) -> None:
        """Add a Parquet file or a workbook's sheets."""
        if content.startswith(PARQUET_START):
            members = [parquet_member(name, label, content, self._check_size)]
        else:
            members = workbook_members(name, label, content, self.bundle.skipped)
        self._unpacked_bytes += sum(self._measure(member.stream) for member in members)
        self.bundle.members += members

    def _add_zip(self, own_name: str, prefix: str, label: str, opener: Opener, depth: int) -> None:
        with opener() as stream:
            content = io.BytesIO(stream.read())
        try:
            # Held in memory, so that it is indexed once and no file stays open.
            archive = zipfile.ZipFile(content)
            self._check_size(sum(entry.file_size for entry in archive.infolist()))
            if is_workbook(archive):
                self._add_binary_table(own_name, label, content.getvalue())
                return
            if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
                raise MobilityError(f"{label}: is an office document, but no workbook; save it as CSV")
            for entry in archive.infolist():
                name = PurePosixPath(entry.filename.replace("\\", "/")).as_posix()
                if not entry.filename.endswith(("/", "\\")) and self._wanted(name):
                    inner = partial(archive.open, entry)
                    self.add_file(prefix + name, f"{label}/{name}", inner, entry.file_size, depth + 1)
        except MobilityError:
            raise
        except (RuntimeError, ValueError, OverflowError) as cause:
            raise MobilityError(f"{label}: has a password, or is damaged or oddly packed; unpack it first") from cause

    def _add_tar(self, prefix: str, label: str, opener: Opener, depth: int) -> None:
        with opener() as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for entry in archive:
                name = PurePosixPath(entry.name).as_posix()
                if entry.isdir() or not self._wanted(name):
                    continue
                self._check_size(entry.size)
                if entry.isfile() and (file := archive.extractfile(entry)):
                    # Held in memory, because going back in a packed tar means unpacking it from the start.
                    inner = partial(io.BytesIO, file.read())
                    self.add_file(prefix + name, f"{label}/{name}", inner, entry.size, depth + 1)
                else:
                    self.bundle.skipped["link or special file skipped"] += 1

    def _wanted(self, name: str) -> bool:
        """Return whether a file or folder of this name may hold data. If not, it is counted as skipped."""
        self._names_seen += 1
        if self._names_seen > limits.MAX_MEMBERS:
            raise MobilityError(f"{self.bundle.path}: holds over {limits.MAX_MEMBERS:,} files; give a part of it")
        for pattern, reason in ((_HIDDEN, "hidden or system file skipped"), (_COMPANION, "companion file skipped")):
            if pattern.search(name):
                self.bundle.skipped[reason] += 1
                return False
        return True

    def _measure(self, opener: Opener) -> int:
        """Return a compressed file's unpacked size, found by reading it only as far as the limits allow."""
        size = 0
        with opener() as stream:
            while chunk := stream.read(1 << 20):
                size += len(chunk)
                self._check_size(size)
        return size

    def _check_size(self, more: int) -> None:
        """Raise MobilityError if `more` unpacked bytes would pass a limit."""
        total = self._unpacked_bytes + more
        if total > limits.MAX_UNPACKED_BYTES:
            raise MobilityError(
                f"{self.bundle.path}: over the limit of {limits.MAX_UNPACKED_BYTES:,} bytes unpacked; give a part of it"
            )
        if total > max(limits.PACKING_RATIO_FROM_BYTES, limits.MAX_PACKING_RATIO * self._bytes_on_disk):
            problem = f"unpacks to over {limits.MAX_PACKING_RATIO} times its size; if it is sound, unpack it first"
            raise MobilityError(f"{self.bundle.path}: {problem}")


def _read_pipe(path: Path) -> bytes:
    """Return the content of a pipe, which can be read only once. Reading stops just past the size limit."""
    content = bytearray()
    with path.open("rb") as pipe:
        while len(content) <= limits.MAX_UNPACKED_BYTES and (chunk := pipe.read(1 << 20)):
            content += chunk
    return bytes(content)


def _from_disk(path: Path) -> Opener:
    return lambda: path.open("rb")


@contextmanager
def _unpacked(opener: Opener, unpack: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with opener() as packed, unpack(packed) as stream:
        yield stream
