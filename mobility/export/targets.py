"""Choose the format to write."""

import re
from pathlib import Path

from mobility.errors import MobilityError
from mobility.export import TARGETS


def target_for(out: Path, to: str | None) -> str:
    """Return the user's --to, or else the format that the name of `out` asks for. Raises MobilityError if in doubt."""
    if to is not None and to not in TARGETS:
        raise MobilityError(f"--to {to!r} is not known. Choose one of {', '.join(TARGETS)}.")
    name = Path(out.name.lower().removesuffix(".gz"))
    if name.suffix in (".zip", ".bz2", ".xz", ".tar", ".tgz", ".xlsx"):
        raise MobilityError(f"{out}: {name.suffix} files are not written. End the name in .gz to compress it.")
    if to is not None:
        return to
    if name.suffix in (".csv", ".graphml"):
        return name.suffix[1:]
    words = set(re.findall("[a-z]+", name.name))
    says_connections = bool(words & {"conn", "connections"})
    says_movement = bool(words & {"movement", "movements"})
    if name.suffix in (".conn", ".one", ".txt") and says_connections != says_movement:
        return "one-conn" if says_connections else "one-movement"
    raise MobilityError(f"{out}: the name does not say which format to write. Add --to {'|'.join(TARGETS)}.")
