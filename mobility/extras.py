"""The libraries of the extra `formats`, which only some kinds of file need."""

from collections.abc import Iterator
from contextlib import contextmanager

from mobility.errors import MobilityError


@contextmanager
def needs_formats_extra(label: str, what: str) -> Iterator[None]:
    """Turn a failed import within the block into a MobilityError with the command that installs the extra.

    `label` is what messages call the file, and `what` is its format, such as "Parquet".
    """
    try:
        yield
    except ImportError as cause:
        raise MobilityError(
            f"{label}: reading {what} needs the extra 'formats'; in your clone, run: pip install '.[formats]'"
        ) from cause
