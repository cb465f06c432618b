"""A measure against the faulty share, as a line through the means with a dot for each seed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D


def curve(axes: Axes, rows: Sequence[Mapping[str, Any]], column: str, colour: str, **look: Any) -> Line2D:
    measured = [(100 * row["share"], row[column]) for row in rows if row[column] is not None]
    shares = sorted({share for share, _ in measured})
    means = [np.mean([value for at, value in measured if at == share]) for share in shares]
    axes.scatter([at for at, _ in measured], [value for _, value in measured], 5, colour, alpha=0.4, linewidths=0)
    return axes.plot(shares, means, color=colour, linewidth=1.4, markersize=4, **look)[0]
