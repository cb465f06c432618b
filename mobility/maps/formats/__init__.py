"""The map formats, a file each.

Each has two functions. `recognises(member)` says whether a file is in that format, and `read(member)` returns its
`MapGeometry`.
"""

from collections import Counter
from dataclasses import dataclass, field

from mobility.arrays import Floats


@dataclass
class MapGeometry:
    """The shapes in one map file, in its own coordinates and not yet connected."""

    lines: list[Floats] = field(default_factory=list)
    """Each line has a row of x, y per vertex."""
    rings: list[Floats] = field(default_factory=list)
    """The outlines of polygons."""
    crs: str | None = None
    """The coordinate reference system, if the file names one."""
    graph_nodes: int | None = None
    """The number of nodes, if the file states its own junctions. Its lines are never joined where they merely cross."""
    mended: Counter[str] = field(default_factory=Counter)
    """What was skipped, counted by reason."""
