"""ARTSense's contextual provenance (Section 4.1): where, when and how a reading was taken, cloaked for privacy."""

from math import sqrt
from typing import Annotated, Literal, TypeVar

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

DataType = Literal["text", "voice", "picture", "video"]
TravelMode = Literal["standstill", "walking", "cycling", "driving-slowly", "driving-fast"]
Coordinate = Annotated[float, Meta(ge=-1e15, le=1e15)]
Size = Annotated[float, Meta(ge=0, le=1e15)]

Numbers = TypeVar("Numbers", float, NDArray[np.float64])


class Provenance(Struct, frozen=True, array_like=True, gc=False):
    """What a report says of its context: the middle and size of its cloaking area and interval, and its milieu."""

    time: Coordinate
    x: Coordinate
    y: Coordinate
    diameter_m: Size
    interval_s: Size
    data_type: DataType
    travel_mode: TravelMode


def cloak(
    time: Numbers, x: Numbers, y: Numbers, diameter_m: float, interval_s: float
) -> tuple[Numbers, Numbers, Numbers]:
    """Return the time, x and y of the middle of the cloak around a reading, or around each of an array of them.

    Cloaks are the intervals and squares of a fixed grid, so everyone inside one gives the same answer. The diameter
    is the square's diagonal. A size of 0 cloaks nothing.
    """
    side = diameter_m / sqrt(2)
    return _middle(time, interval_s), _middle(x, side), _middle(y, side)


def _middle(value: Numbers, size: float) -> Numbers:
    return (value // size + 0.5) * size if size else value
