"""Reads a scenario file however it was saved, and finds the line of a setting in it."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.scenario.errors import InputError
from experiments.scenario.kinds import Address
from mobility.files.encoding import marked_encoding, unmarked_encoding

MAX_BYTES = 1_000_000

# TOML's own strings and comments, which stay as they are, and then what a word processor or a web page adds.
_TOKENS = re.compile(
    r"""(?P<own>"{3}(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'|\#[^\n]*)"""
    r"|[“„](?P<curly>[^“”\n\"\\]{0,500})[”“]|‘(?P<single>[^‘’\n\"\\]{0,500})’|(?P<space>[^\S\n\t ]|\u200b)|^```\w*$",
    re.DOTALL | re.MULTILINE,
)


def read_text(path: Path) -> str:
    """Return a scenario file's text, with the curly quotes, odd spaces and code fences of a pasted text mended.

    Raises InputError if the file cannot be read, or is too large to be a scenario.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path}: cannot read this scenario: {cause}. Give the path of a TOML file.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: a scenario may have {MAX_BYTES:,} bytes at most. Pass a trace with --trace.")
    encoding = marked_encoding(data[:1024]) or _unmarked(data)
    try:
        # Bytes that stay undecoded do no harm in a comment. In a value, the checks refuse them.
        text = data.decode(encoding, "surrogateescape").lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not valid {encoding} text. Save the scenario as UTF-8.") from None
    return _TOKENS.sub(_retyped, text.replace("\r\n", "\n").replace("\r", "\n"))


def _unmarked(data: bytes) -> str:
    """Choose between UTF-8 and Windows-1252 for a file without a byte order mark.

    A few words tell Western accents from the rest, but not one other code page from another.
    """
    has_utf8 = not data.decode("utf-8", "ignore").isascii()
    scattered = not re.search(rb"[\xc0-\xff]{3}", data)
    return "cp1252" if scattered and not has_utf8 and unmarked_encoding([data]) == "cp1252" else "utf-8"


def _retyped(token: re.Match[str]) -> str:
    """Return a match of `_TOKENS` as TOML wants it typed."""
    if token.lastgroup in ("curly", "single"):
        return f'"{token[token.lastgroup]}"'
    return token["own"] or (" " if token["space"] else "")


def parse(text: str, path: Path) -> dict[str, Any]:
    """Return the tables of a TOML text. Raises InputError, with `path` and the line, if it is not valid TOML."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        place = place.rstrip(")").replace("end of document", f"line {text.rstrip().count(chr(10)) + 1}")
        raise InputError(
            f"{path}{', ' if place else ''}{place}: not valid TOML: {cause}. "
            'Write each setting once, as key = 1.5 or key = "text", under its [section].'
        ) from None


def lines_of(text: str) -> dict[Address, int]:
    """Return the line where each section and key of a valid TOML text first stands."""
    lines: dict[Address, int] = {}
    last_index: dict[Address, int] = {}
    section: Address = ()
    for number, statement, parsed in _statements(text):
        if statement.startswith("["):
            names = max(_keys(parsed, ()), key=len)
            section = ()
            for depth, name in enumerate(names, 1):
                section = (*section, name)
                lines.setdefault(section, number)
                if depth == len(names) and statement.startswith("[["):
                    last_index[section] = last_index.get(section, -1) + 1
                if section in last_index:
                    section = (*section, last_index[section])
                    lines.setdefault(section, number)
        else:
            for address in _keys(parsed, section):
                lines.setdefault(address, number)
    return lines


def _statements(text: str) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """Yield each statement's first line number, text and tables.

    tomllib keeps no positions, so it is fed lines until they make a whole statement.
    """
    pending: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        pending.append(line)
        if len(pending) > 1 and line.rstrip().endswith(",") and "#" not in line:
            continue
        statement = "\n".join(pending)
        try:
            parsed = tomllib.loads(statement)
        except tomllib.TOMLDecodeError:
            continue
        yield number - len(pending) + 1, statement.lstrip(), parsed
        pending = []


def _keys(table: dict[str, Any], at: Address) -> Iterator[Address]:
    for name, value in table.items():
        yield (*at, name)
        if isinstance(value, dict):
            yield from _keys(value, (*at, name))
