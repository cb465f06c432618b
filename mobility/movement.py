"""The result of this package, whether a model or a trace is the source."""

from dataclasses import dataclass

from mobility.contacts import Contacts
from mobility.paths import Paths


@dataclass(frozen=True, eq=False)
class Movement:
    """A population's contacts and, where they are known, its paths.

    Both name a node by its index in `ids`. Time runs from 0 to `duration_s`.
    """

    ids: tuple[str, ...]
    """The source's own names for its nodes, in natural order (2 before 10)."""
    duration_s: float
    contacts: Contacts
    paths: Paths | None
    """None for a trace that records only contacts."""
    format: str
    """The name of the trace format or the model."""
    mended: dict[str, int]
    """What was dropped, repaired or assumed while reading the input, counted by reason."""
