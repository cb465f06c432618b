"""Where, when and how a reading was taken, blurred as far as the campaign allows."""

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
    """The middle and size of the cloaking area and interval, and the milieu."""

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
    """The middle of a fixed interval and square, so that everyone inside them gives the same answer."""
    side = diameter_m / sqrt(2)
    return _middle(time, interval_s), _middle(x, side), _middle(y, side)


def _middle(value: Numbers, size: float) -> Numbers:
    return (value // size + 0.5) * size if size else value
