"""Check the arguments of the public functions, and report any bad input as one InputError.

`--help` imports this module, so it imports nothing heavy.
"""

import difflib
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.scenario.errors import InputError
from mobility.errors import MobilityError

if TYPE_CHECKING:
    from experiments.scenario.origins import Origins

SCORE_FLAGS = ("columns", "where", "missing", "time-unit", "date-order", "zone", "encoding", "coordinates", "seed")

OUT_OF_MEMORY = "the memory has run out. Lower --nodes, --hours or --range, give a smaller file, or allow more memory."

_STARTS_WITH_KEY = re.compile(r"\w+(\.\w+)+")


def overrides_from(
    function: Callable[..., Any], allowed: Iterable[str], flags: Mapping[str, Any], settings: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Join the `flags` and `settings` that `function` was called with into one mapping for `load_scenario`.

    A flag that is None counts as not given. Raises InputError for one that is not `allowed`, or is also a setting.
    """
    known = [flag.replace("-", "_") for flag in allowed]
    for name in flags:
        if name.replace("-", "_") not in known:
            nearest = difflib.get_close_matches(name, [*known, *inspect.signature(function).parameters], 1)
            hint = f" Did you mean {nearest[0]}?" if nearest else ""
            raise InputError(
                f"{function.__name__}() has no argument {name}.{hint} Its flags are {', '.join(known)}. "
                'Any other setting goes in settings={"section.key": value}.'
            )
        if name in (settings or {}) and flags[name] is not None:
            raise InputError(f"{name} is given twice, as an argument and in settings. Keep one.")
    return {name: value for name, value in flags.items() if value is not None} | dict(settings or {})


def out_folder(out: object) -> Path:
    """Return `out` as a path. An empty one is refused, since it would mean the working folder."""
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError("--out is empty. Name a folder for the results.")
    return Path(out)


@contextmanager
def as_input_error(origins: "Origins") -> Iterator[None]:
    """Raise a user's mistake as an InputError, whichever package or trio task found it.

    A message that starts with a setting's key gets the file and line, or the flag, that the setting came from.
    Work that is too large for the memory counts as a mistake too.
    """
    try:
        yield
    except (InputError, MobilityError, MemoryError, BaseExceptionGroup) as raised:
        causes = _ungrouped(raised)
        if any(isinstance(cause, KeyboardInterrupt) for cause in causes):
            raise KeyboardInterrupt from None
        if any(isinstance(cause, MemoryError) for cause in causes):
            raise InputError(OUT_OF_MEMORY) from raised
        if not all(isinstance(cause, InputError | MobilityError) for cause in causes):
            raise
        message = str(causes[0])
        raise InputError(origins.locate(message) if _STARTS_WITH_KEY.match(message) else message) from raised


def _ungrouped(error: BaseException) -> list[BaseException]:
    """Return the exceptions inside the groups in which trio wraps whatever a task raises."""
    if isinstance(error, BaseExceptionGroup):
        return [single for inner in error.exceptions for single in _ungrouped(inner)]
    return [error]
