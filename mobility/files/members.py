"""A path as a list of files: itself, or what a folder or an archive holds. Content decides, never the extension."""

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
from mobility.files.member import Member, Opener, reading

__all__ = ["Bundle", "Member", "natural_order", "open_bundle"]

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_LITTER = re.compile(r"(?:^|/)(?:\.[^/]|__MACOSX(?:/|$)|~\$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_COMPANION = re.compile(
    r"(?:^|[/_.-])(?:read_?me|licen[cs]e|copying|citation|changelog)[^/]*$"
    r"|\.(?:params|md|rst|pdf|docx?|html?|png|jpe?g|bib|py|sh)$",
    re.IGNORECASE,
)


@dataclass
class Bundle:
    """What lies under a path."""

    path: Path
    members: list[Member] = field(default_factory=list)
    """At least one, in natural order of their names. Empty files are among them."""
    skipped: Counter[str] = field(default_factory=Counter)
    """Files that were left out, by reason."""

    def notes(self) -> Counter[str]:
        """What was left out, and what reading the members has had to assume so far."""
        return sum((member.notes for member in self.members), +self.skipped)


def natural_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts p2 before p10."""
    parts = re.split(r"0*([0-9]+)", name)
    return [(len(part), part) if index % 2 else part for index, part in enumerate(parts)], name


def open_bundle(path: Path) -> Bundle:
    """The files under a path: a file, a folder and its subfolders, a zip or a tar; each plain, gz, bz2 or xz."""
    search = _Search(Bundle(path))
    if "\0" in str(path):
        raise MobilityError(f"{str(path)!r} is not a path; check it")
    with reading(str(path)):
        if path.is_dir():
            search.folder(path)
        elif path.is_file() or not path.exists():
            search.file(path.name, str(path), _from_disk(path), path.stat().st_size, 0, alone=True)
        else:
            # A pipe can be read only once.
            with path.open("rb") as pipe:
                content = bytearray()
                while chunk := pipe.read(1 << 20):
                    content += chunk
                    if len(content) > limits.MAX_UNPACKED_BYTES:
                        break
            search.file(path.name, str(path), partial(io.BytesIO, bytes(content)), len(content), 0, alone=True)
    if not search.bundle.members:
        raise MobilityError(f"{path}: holds no data file; check the path")
    search.bundle.members.sort(key=lambda member: natural_order(member.name))
    return search.bundle


class _Search:
    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self._files = self._bytes = self._on_disk = 0

    def folder(self, root: Path) -> None:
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
                    self.file(name, str(path), _from_disk(path), path.stat().st_size, 0)

    def file(self, name: str, label: str, opener: Opener, size: int, depth: int, alone: bool = False) -> None:
        if depth > limits.MAX_NESTING:
            raise MobilityError(f"{label}: packed more than {limits.MAX_NESTING} times over; unpack it first")
        self._on_disk += 0 if depth else size
        self._check_size(size)
        with reading(label):
            with opener() as stream:
                start = stream.read(512)
            unpack = next((unpack for magic, unpack in _COMPRESSIONS.items() if re.match(magic, start)), None)
            prefix = "" if alone else re.sub(r"\.(zip|tar|tgz)$", "", name) + "/"
            if unpack:
                inner = partial(_unpacked, opener, unpack)
                self.file(re.sub(r"\.(gz|bz2|xz)$", "", name), label, inner, self._measure(inner), depth + 1, alone)
            elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                self._zip(prefix, label, opener, depth)
            elif start[257:262] == b"ustar" and b"\0" in start:
                self._tar(prefix, label, opener, depth)
            else:
                self._bytes += size
                self.bundle.members.append(Member(name, label, opener))

    def _zip(self, prefix: str, label: str, opener: Opener, depth: int) -> None:
        with opener() as stream:
            content = io.BytesIO(stream.read())
        try:
            # Held in memory, so that it is indexed once and no file stays open.
            archive = zipfile.ZipFile(content)
            if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
                raise MobilityError(f"{label}: is a spreadsheet or an office document; save it as CSV")
            self._check_size(sum(entry.file_size for entry in archive.infolist()))
            for entry in archive.infolist():
                name = PurePosixPath(entry.filename.replace("\\", "/")).as_posix()
                if not entry.filename.endswith(("/", "\\")) and self._wanted(name):
                    self.file(
                        prefix + name, f"{label}/{name}", partial(archive.open, entry), entry.file_size, depth + 1
                    )
        except MobilityError:
            raise
        except (RuntimeError, ValueError, OverflowError) as cause:
            raise MobilityError(f"{label}: has a password, or is damaged or oddly packed; unpack it first") from cause

    def _tar(self, prefix: str, label: str, opener: Opener, depth: int) -> None:
        with opener() as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for entry in archive:
                name = PurePosixPath(entry.name).as_posix()
                if entry.isdir() or not self._wanted(name):
                    continue
                self._check_size(entry.size)
                if entry.isfile() and (file := archive.extractfile(entry)):
                    # Held in memory, because going back in a packed tar means unpacking it from the start.
                    self.file(prefix + name, f"{label}/{name}", partial(io.BytesIO, file.read()), entry.size, depth + 1)
                else:
                    self.bundle.skipped["link or special file skipped"] += 1

    def _wanted(self, name: str) -> bool:
        self._files += 1
        if self._files > limits.MAX_MEMBERS:
            raise MobilityError(f"{self.bundle.path}: holds over {limits.MAX_MEMBERS:,} files; give a part of it")
        for pattern, reason in ((_LITTER, "hidden or system file skipped"), (_COMPANION, "companion file skipped")):
            if pattern.search(name):
                self.bundle.skipped[reason] += 1
                return False
        return True

    def _measure(self, opener: Opener) -> int:
        size = 0
        with opener() as stream:
            while chunk := stream.read(1 << 20):
                self._check_size(size := size + len(chunk))
        return size

    def _check_size(self, more: int) -> None:
        if self._bytes + more > limits.MAX_UNPACKED_BYTES:
            raise MobilityError(
                f"{self.bundle.path}: over the limit of {limits.MAX_UNPACKED_BYTES:,} bytes unpacked; give a part of it"
            )
        if self._bytes + more > max(limits.PACKING_RATIO_FROM_BYTES, limits.MAX_PACKING_RATIO * self._on_disk):
            problem = f"unpacks to over {limits.MAX_PACKING_RATIO} times its size; if it is sound, unpack it first"
            raise MobilityError(f"{self.bundle.path}: {problem}")


def _from_disk(path: Path) -> Opener:
    return lambda: path.open("rb")


@contextmanager
def _unpacked(opener: Opener, unpack: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with opener() as packed, unpack(packed) as stream:
        yield stream
