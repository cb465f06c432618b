"""The [mobility] and [trace] sections of a scenario."""

import math
from typing import Annotated

import msgspec
from msgspec import Meta

_Speed = Annotated[float, Meta(gt=0, le=100)]
_Pause = Annotated[float, Meta(ge=0, le=1e7)]
_Side = Annotated[float, Meta(ge=10, le=1e6)]


class MobilitySettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How simulated people move, and how close they must be to meet."""

    model: Annotated[str, Meta(min_length=1, description="How people move: street or random-waypoint.")] = "street"
    range_m: Annotated[float, Meta(gt=0, le=1e5, description="Two nodes meet within this many metres.")] = 10.0
    speed_mps: Annotated[
        tuple[_Speed, _Speed], Meta(description="Lowest and highest speed in m/s. Each trip draws one.")
    ] = (0.5, 1.5)
    pause_s: Annotated[
        tuple[_Pause, _Pause], Meta(description="Shortest and longest rest before a trip, in seconds.")
    ] = (0.0, 120.0)
    width_m: Annotated[
        _Side | None, Meta(description="Width of the area in metres. Left out, it grows with the node count.")
    ] = None
    height_m: Annotated[
        _Side | None, Meta(description="Height of the area in metres. Left out, it grows with the node count.")
    ] = None
    block_m: Annotated[
        float, Meta(ge=10, le=1e4, description="Mean distance between junctions of the generated map, in metres.")
    ] = 120.0
    max_trip_m: Annotated[float, Meta(ge=10, le=1e6, description="Longest trip along the streets, in metres.")] = 1500.0

    def __post_init__(self) -> None:
        for name, (low, high) in (("speed_mps", self.speed_mps), ("pause_s", self.pause_s)):
            if not 0 <= low <= high < math.inf:
                raise ValueError(f"{name} must be [lowest, highest], both 0 or more, not [{low:g}, {high:g}]")
        if self.speed_mps[0] == 0:
            raise ValueError("the lowest of speed_mps must be above 0, or a trip would never end")

    def area(self, wanted_m2: float) -> tuple[float, float]:
        """Width and height in metres. A side that was left out is chosen to give the wanted surface."""
        width = self.width_m or (wanted_m2 / self.height_m if self.height_m else math.sqrt(wanted_m2))
        return width, self.height_m or wanted_m2 / width


class TraceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A recorded trace that replaces the mobility model."""

    path: Annotated[str | None, Meta(description="The trace file, plain or gzipped.")] = None
    format: Annotated[str | None, Meta(description="The trace's format. Left out, the content decides.")] = None
