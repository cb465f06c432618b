"""One input file, as bytes or as text.

It is called a member, as in an archive, also when it lies in a folder or alone. Text is decoded as it streams by, so a
large file is never in memory whole unless `text` is asked for.
"""

import codecs
import io
import lzma
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import cached_property
from typing import IO

from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.encoding import decoder_for, marked_encoding, unmarked_encoding

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
"""A function that opens a file's bytes afresh each time that it is called."""

_CHUNK_BYTES = 1 << 16
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Turn what the system and the unpackers raise within the block into a MobilityError that names `label`."""
    try:
        yield
    except (OSError, *_DAMAGE) as cause:
        if isinstance(cause, OSError) and cause.strerror:
            raise MobilityError(f"{label}: cannot be read ({cause.strerror}); check the path") from cause
        raise MobilityError(f"{label}: the packed data is damaged or cut short; fetch or pack it again") from cause


class Member:
    """A file, already unpacked. Its content can be read any number of times."""

    def __init__(self, name: str, label: str, opener: Opener) -> None:
        self.name = name
        """The path below the folder or archive, with forward slashes and without `.gz`; a lone file's own name."""
        self.label = label
        """What messages call the file."""
        self.notes: Counter[str] = Counter()
        """What reading had to assume, to be shown to the user."""
        self.encoding: str | None = None
        """The user's encoding. Set it before reading to overrule the guess. A byte-order mark still wins."""
        self._opener = opener

    def error(self, line: int | None, problem: str) -> MobilityError:
        """Return the error to raise for a problem in this file. Say the remedy in `problem`."""
        return MobilityError(f"{self.label}, line {line}: {problem}" if line else f"{self.label}: {problem}")

    @contextmanager
    def stream(self) -> Iterator[IO[bytes]]:
        """Open the unpacked bytes."""
        with reading(self.label), self._opener() as stream:
            yield stream

    def start(self, characters: int = 8192) -> str:
        """Return the first characters of the text, for recognising a format."""
        text = ""
        with closing(self.chunks()) as chunks:
            for chunk in chunks:
                text += chunk
                if len(text) >= characters:
                    break
        return text[:characters]

    def text(self) -> str:
        """Return all the text, without a byte-order mark, and with every line end as LF."""
        return "".join(self.chunks())

    def lines(self) -> Generator[tuple[int, str], None, None]:
        """Yield the number and text of every line, without its line end."""
        with closing(self.blocks()) as blocks:
            for first, lines in blocks:
                yield from enumerate(lines, first)

    def blocks(self) -> Generator[tuple[int, list[str]], None, None]:
        """Yield the lines in batches, each with the number of its first line."""
        number = 1
        unfinished = ""
        with closing(self.chunks()) as chunks:
            for chunk in chunks:
                text = unfinished + chunk
                *lines, unfinished = text.split("\n") if "\n" in chunk else [text]
                # Only a line that began in an earlier chunk can be too long.
                if len(lines[0] if lines else unfinished) > limits.MAX_LINE_CHARACTERS:
                    raise self.error(number, f"over {limits.MAX_LINE_CHARACTERS:,} characters long; check the file")
                if lines:
                    yield number, lines
                    number += len(lines)
        if unfinished:
            yield number, [unfinished]

    def chunks(self) -> Generator[str, None, None]:
        """Yield the text in pieces of no particular length.

        Guessing an encoding takes a pass over the whole file. So unless its start shows one, the file is read as ASCII
        until the first byte that is not.
        """
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        decoder = None
        line = 1
        with closing(self._bytes()) as chunks:
            for index, chunk in enumerate(chunks):
                encoding = marked_encoding(chunk[:512], self.encoding) if index == 0 else None
                if not decoder and (encoding or not chunk.isascii()):
                    decoder = decoder_for(encoding or self._guessed_encoding)
                try:
                    text = decoder.decode(chunk.removeprefix(codecs.BOM_UTF8)) if decoder else chunk.decode("ascii")
                except UnicodeError:
                    raise self.error(line, "the text cannot be decoded; save the file as UTF-8") from None
                # Joined files carry byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
                text = newlines.decode(text.replace("\ufeff", "").replace("\x1a", ""))
                if "\0" in text:
                    line += text.count("\n", 0, text.index("\0"))
                    raise self.error(line, "holds binary data, not text; export it as CSV or plain text")
                line += text.count("\n")
                yield text
        yield newlines.decode(decoder.decode(b"", final=True) if decoder else "", final=True)

    @cached_property
    def _guessed_encoding(self) -> str:
        encoding = unmarked_encoding(self._bytes())
        if encoding != "utf-8":
            self.notes[f"file not in UTF-8 read as {encoding} (if names look wrong, give --encoding)"] = 1
        return encoding

    def _bytes(self) -> Generator[bytes, None, None]:
        with self.stream() as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk
