"""Remembers where each setting came from, a line of a file or a flag, so that an error can point there."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.scenario.kinds import Address, dotted
from experiments.scenario.source import lines_of


@dataclass
class Origins:
    """The file that a scenario was read from, if any, with its text and the overrides that were laid over it."""

    path: Path | None = None
    text: str = ""
    overrides: dict[Address, str] = field(default_factory=dict)
    """By address: the flag or key that set it, as the user wrote it."""
    sweep: Any = None
    """The source's [sweep] table, if it has one."""

    @property
    def folder(self) -> Path:
        """The folder where the source's relative paths start."""
        return self.path.parent if self.path else Path()

    def locate(self, message: str, address: Address = ()) -> str:
        """Return `message`, led by the file and line or by the flag that it is about.

        That is the origin of the first setting under `address` that the message names, or else of `address` itself.
        """
        places = {at: f"{self.path}, line {line}: " for at, line in lines_of(self.text).items()}
        for at, name in self.overrides.items():
            places = {other: place for other, place in places.items() if other[: len(at)] != at}
            places[at] = f"{name}: " if name.startswith("--") else ""
        named = {}  # by address: where the message first names that setting
        for at in places:
            if at[: len(address)] == address and len(at) > max(len(address), 1):
                spellings = "|".join(re.escape(dotted(form)) for form in (at, at[len(address) :]))
                if match := re.search(rf"(?<![\w./])(?:{spellings})(?!\w)", message):
                    named[at] = match.start()
        if named:
            address = min(named, key=named.__getitem__)
        while address and address not in places:
            address = address[:-1]
        return places.get(address, "") + message
