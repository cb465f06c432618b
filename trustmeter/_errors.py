"""Whichever package finds a user's mistake, the user sees one InputError."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from experiments.scenario.errors import InputError
from experiments.scenario.origins import Origins
from mobility.errors import MobilityError

_STARTS_WITH_KEY = re.compile(r"\w+(\.\w+)+")


@contextmanager
def as_input_error(origins: Origins) -> Iterator[None]:
    """Also adds the file and line, or the flag, to a message that starts with a setting's key."""
    try:
        yield
    except (InputError, MobilityError, BaseExceptionGroup) as raised:
        # trio wraps whatever a task raises in groups.
        causes = _leaves(raised)
        if any(isinstance(cause, KeyboardInterrupt) for cause in causes):
            raise KeyboardInterrupt from None
        if not all(isinstance(cause, InputError | MobilityError) for cause in causes):
            raise
        message = str(causes[0])
        raise InputError(origins.locate(message) if _STARTS_WITH_KEY.match(message) else message) from raised


def _leaves(error: BaseException) -> list[BaseException]:
    if isinstance(error, BaseExceptionGroup):
        return [leaf for inner in error.exceptions for leaf in _leaves(inner)]
    return [error]
