"""Reads the settings files of the ONE simulator, and keeps account of which keys were used.

They are Java properties. The ONE lays them over the `default_settings.txt` in its own folder, where relative paths
start too. A value `[a; b]` is a list with an entry per run, `%%key%%` stands for another key's value, and a number may
end in a multiplier such as k or M.
"""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.scenario.errors import InputError
from mobility.errors import MobilityError
from mobility.files.members import open_bundle

DEFAULTS_FILE = "default_settings.txt"
_MULTIPLIERS = {"k": 1e3, "M": 1e6, "G": 1e9, "kiB": 2**10, "MiB": 2**20, "GiB": 2**30}
_NUMBER = re.compile(rf"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*({'|'.join(_MULTIPLIERS)})?")
_PROPERTY = re.compile(r"([^\s=:]*)\s*[=:]?\s*(.*)", re.S)
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|(.))")


class _Entry(NamedTuple):
    value: str
    place: str
    """The file and the line, for messages."""


class OneProperties:
    """The keys of one run of the ONE. Reading a key marks it as used."""

    def __init__(self, files: Sequence[Path], run: int = 1) -> None:
        """Read the files, each over those before it. `run` counts from 1, and picks the entry of each run list."""
        near = files[0].absolute().parent
        self._folders = [near, *near.parents, Path.cwd()]
        home = next((folder for folder in self._folders if (folder / DEFAULTS_FILE).is_file()), None)
        self.defaults = home / DEFAULTS_FILE if home else None
        """The ONE's own defaults, if they lie in a folder around the first file, or in the current one."""
        self.remarks: dict[str, list[str]] = {}
        """For each key that was only approximated or that needs a word, what to tell the user."""
        self._run = run
        self._used: set[str] = set()
        self._entries: dict[str, _Entry] = {}
        if home:
            self._folders.insert(0, home)
            self._entries.update(_entries_in(home / DEFAULTS_FILE))
        for file in files:
            own = dict(_entries_in(file))
            if not any(re.fullmatch(r"[A-Za-z]\w*\.[\w.]+", key) for key in own):
                raise InputError(f"{file}: has no settings of the ONE. Give a file of lines like Group.nrofHosts = 40.")
            self._entries.update(own)

    def names(self) -> list[str]:
        """Return all keys, in the order of the files."""
        return list(self._entries)

    def unused(self) -> dict[str, str]:
        """Return the keys that were never read, with their values as written."""
        return {key: entry.value for key, entry in self._entries.items() if key not in self._used}

    def of_group(self, number: int, name: str) -> str:
        """Return the key that holds a group's setting: its own if that has a value, or else the one for all groups."""
        own = f"Group{number}.{name}"
        return own if self._for_this_run(own) else f"Group.{name}"

    def peek(self, key: str) -> str:
        """Return a key's value for this run, or "" if it has none, without marking it as used."""
        return re.sub(r"%%(.+?)%%", lambda found: self._for_this_run(found[1]) or found[0], self._for_this_run(key))

    def text(self, key: str) -> str:
        """Return a key's value for this run, or "" if it has none."""
        self._used.add(key)
        value = self.peek(key)
        if missing := re.search(r"%%(.+?)%%", value):
            raise self.error(key, f"{missing[1]} has no plain value to fill in. Give it one")
        if key in self._entries and len(entries := _run_list(self._entries[key].value)) > 1:
            self.remark(key, f"is a list of {len(entries)} runs; run {self._run} has {value} (--run picks another)")
        return value

    def numbers(self, key: str, count: int) -> list[float] | None:
        """Return a key's `count` numbers, or None if it has no value. Raises InputError for anything else."""
        if not (value := self.text(key)):
            return None
        found = [_NUMBER.fullmatch(part.strip()) for part in value.rstrip(",").split(",")]
        numbers = [float(match[1]) * _MULTIPLIERS.get(match[2], 1) for match in found if match]
        if not len(numbers) == len(found) == count or not all(map(math.isfinite, numbers)):
            raise self.error(key, "write one number" if count == 1 else f"write {count} numbers, parted by a comma")
        return numbers

    def number(self, key: str) -> float | None:
        """Return a key's number, or None if it has no value."""
        numbers = self.numbers(key, 1)
        return numbers[0] if numbers else None

    def count(self, key: str, most: int = 1000) -> int | None:
        """Return a key's whole number from 0 to `most`, or None if it has no value."""
        number = self.number(key)
        if number is not None and not (number.is_integer() and 0 <= number <= most):
            raise self.error(key, f"write a whole number from 0 to {most:,}")
        return None if number is None else int(number)

    def path(self, key: str) -> Path:
        """Return the file that a key names: where it is found, or else where the ONE would look for it."""
        name = self.peek(key).replace("\\", "/")
        if not name or "\0" in name:
            raise self.error(key, "give the path of a file")
        candidates = [folder / name for folder in self._folders]
        try:
            return next((path for path in candidates if path.is_file()), candidates[0])
        except OSError as cause:
            raise self.error(key, f"the path cannot be used ({cause.strerror})") from None

    def remark(self, key: str, text: str) -> None:
        """Record how a key was approximated. It then counts as used."""
        self._used.add(key)
        if text not in self.remarks.setdefault(key, []):
            self.remarks[key].append(text)

    def error(self, key: str, remedy: str) -> InputError:
        """Return the error for a key whose value is wrong or missing."""
        if entry := self._entries.get(key):
            return InputError(f"{entry.place}: {key} cannot be {entry.value[:60]!r}: {remedy}.")
        where = "" if self.defaults else f", or put the ONE's {DEFAULTS_FILE} beside the file"
        return InputError(f"The ONE's settings lack {key}: {remedy}{where}.")

    def _for_this_run(self, key: str) -> str:
        entries = _run_list(self._entries[key].value) if key in self._entries else [""]
        return entries[(self._run - 1) % len(entries)]


def _run_list(value: str) -> list[str]:
    """Return a value's entry for each run. A plain value has one."""
    if value.startswith("[") and value.endswith("]"):
        return [entry.strip() for entry in value[1:-1].rstrip("; ").split(";")]
    return [value]


def _entries_in(file: Path) -> Iterator[tuple[str, _Entry]]:
    """Yield each key of a properties file with its entry. A line that ends in a backslash goes on in the next."""
    try:
        members = open_bundle(file).members
        if len(members) > 1:
            raise InputError(f"{file}: holds several files. Give one settings file of the ONE.")
        lines = enumerate(members[0].text().split("\n"), 1)
    except MobilityError as error:
        raise InputError(str(error)) from None
    for number, raw in lines:
        line = raw.strip()
        if not line or line.startswith(("#", "!")):
            continue
        while (len(line) - len(line.rstrip("\\"))) % 2:
            line = line[:-1] + next(lines, (0, ""))[1].strip()
        if found := _PROPERTY.fullmatch(line):
            value = _ESCAPE.sub(lambda escape: escape[2] or chr(int(escape[1], 16)), found[2])
            yield found[1], _Entry(value, f"{file}, line {number}")
