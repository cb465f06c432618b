"""Keyword arguments that stand for command-line flags."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from experiments.scenario.errors import InputError

SCORE_FLAGS = ("columns", "time-unit", "date-order", "zone", "coordinates", "seed")


def overrides_from(
    function: Callable[..., Any], allowed: Iterable[str], flags: Mapping[str, Any], settings: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The `flags` and `settings` that `function` was called with, as one mapping for `load_scenario`."""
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
