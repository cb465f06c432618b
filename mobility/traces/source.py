"""A trace file as numbered rows of fields, however it was packed, encoded or separated."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator
from contextlib import closing
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from mobility.errors import MobilityError

MAX_CHARACTERS = 2_000_000_000
MAX_LINE_CHARACTERS = 10_000_000
MAX_TIME_S = 1e11
_HEAD_ROWS = 500
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+,\d+\s+[^,\s]")


class Source:
    def __init__(self, path: Path) -> None:
        self.path = path

    def error(self, line: int | None, problem: str) -> MobilityError:
        """The error to raise for a problem in this file. Say the remedy in `problem`."""
        return MobilityError(f"{self.path}, line {line}: {problem}" if line else f"{self.path}: {problem}")

    @cached_property
    def head(self) -> list[list[str]]:
        """The fields of the first rows."""
        with closing(self.rows()) as rows:
            return [fields for _, fields in islice(rows, _HEAD_ROWS)]

    def rows(self) -> Generator[tuple[int, list[str]], None, None]:
        """Line number and fields of each line that is neither blank nor a # comment."""
        with closing(self.lines()) as lines:
            for number, line in lines:
                fields = _split(line)
                if any(fields) and not fields[0].startswith("#"):
                    yield number, fields

    def lines(self) -> Generator[tuple[int, str], None, None]:
        """Line number and text of every line."""
        size = 0
        try:
            with self.path.open("rb") as raw, _as_text(raw) as text:
                for number, line in enumerate(iter(partial(text.readline, MAX_LINE_CHARACTERS + 1), ""), 1):
                    size += len(line)
                    if len(line) > MAX_LINE_CHARACTERS:
                        raise self.error(number, f"over {MAX_LINE_CHARACTERS:,} characters long; is this a trace?")
                    if size > MAX_CHARACTERS:
                        raise self.error(number, f"past the limit of {MAX_CHARACTERS:,} characters; split the trace")
                    yield number, line
        except (EOFError, zlib.error, gzip.BadGzipFile) as cause:
            raise self.error(None, "the gzip data is damaged or cut short; fetch or pack the file again") from cause
        except OSError as cause:
            raise self.error(None, f"cannot be read ({cause.strerror}); give the path of a trace file") from cause

    def seconds(self, line: int, field: str) -> float:
        """A field as a time."""
        try:
            time = float(field.replace(",", "."))
        except ValueError:
            raise self.error(line, f"{field[:40]!r} is not a time in seconds; correct or remove the line") from None
        if not abs(time) < MAX_TIME_S:
            raise self.error(line, f"the time {field[:40]} is out of range; give times in seconds")
        return time


def is_number(field: str) -> bool:
    try:
        float(field.replace(",", "."))
    except ValueError:
        return False
    return True


def _as_text(raw: io.BufferedReader) -> io.TextIOWrapper:
    data = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
    start = data.peek(4)[:4]
    encoding = next((name for marks, name in _BYTE_ORDER_MARKS if start.startswith(marks)), "utf-8-sig")
    if encoding == "utf-8-sig" and start.count(0) == 2:
        encoding = "utf-16-le" if start[0] else "utf-16-be"
    # Bytes of a legacy code page become \xNN, so ids that differ stay different.
    return io.TextIOWrapper(data, encoding, errors="backslashreplace")


def _split(line: str) -> list[str]:
    if ";" in line:
        fields = line.split(";")
    elif "," in line and not _DECIMAL_COMMA.match(line):
        fields = line.split(",")
    elif '"' in line:
        fields = line.split()
    else:
        return line.split()
    fields = [field.strip().strip('"') for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields
