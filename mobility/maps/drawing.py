"""What a map file draws, in its own coordinates and before anything is mended."""

from collections import Counter
from dataclasses import dataclass, field

from mobility.arrays import Floats


@dataclass
class Drawing:
    lines: list[Floats] = field(default_factory=list)
    """A row of x, y per vertex."""
    rings: list[Floats] = field(default_factory=list)
    """The outlines of polygons."""
    crs: str | None = None
    graph_nodes: int | None = None
    """Set by a file that states its own junctions. Its lines are never joined where they merely cross."""
    mended: Counter[str] = field(default_factory=Counter)
