"""The [mobility] section of a scenario."""

import math
from typing import Annotated, Any

import msgspec
from msgspec import Meta

MAX_WARMUP_S = 1e6

_Length = Annotated[float, Meta(ge=1, le=1e6)]
_Hour = Annotated[float, Meta(ge=0, le=24)]
_Exponent = Annotated[float, Meta(ge=0.01, le=2)]
_Places = Annotated[int, Meta(ge=1, le=1_000_000)]
_Speed = Annotated[float, Meta(gt=0, le=100)]
_Pause = Annotated[float, Meta(ge=0, le=1e7)]
_Side = Annotated[float, Meta(ge=10, le=1e6)]
# The settings that are given as [lowest, highest].
_RANGES = (
    "speed_mps",
    "pause_s",
    "walk_leg_m",
    "levy_flight_m",
    "routine_leave_h",
    "routine_work_h",
    "routine_outing_h",
)


class MobilitySettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How simulated people move, and how close they must be to meet."""

    model: Annotated[
        str,
        Meta(
            min_length=1,
            description="How people move: street, daily-routine, random-waypoint, random-walk, gauss-markov, "
            "levy-walk, or your own class as file.py:Class.",
        ),
    ] = "street"
    map: Annotated[
        str | Annotated[tuple[str, ...], Meta(min_length=1)] | None,
        Meta(
            description="A street map from OpenStreetMap or SUMO, or in WKT, GraphML or GeoJSON; or a list of maps "
            "to lay over each other. Left out, a town is generated.",
            extra={"path": True},
        ),
    ] = None
    map_crs: Annotated[
        str | None,
        Meta(
            description="The map's coordinates: metres, degrees, lat-lon or a code like EPSG:3857. "
            "Left out, the file decides."
        ),
    ] = None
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
    warmup_s: Annotated[
        Annotated[float, Meta(ge=0, le=MAX_WARMUP_S)] | None,
        Meta(description="Seconds of movement before the run begins. Left out, the model chooses enough to settle."),
    ] = None
    options: Annotated[dict[str, Any], Meta(description="Keyword arguments for your own model's constructor.")] = (
        msgspec.field(default_factory=dict)
    )
    walk_leg_m: Annotated[
        tuple[_Length, _Length], Meta(description="random-walk: shortest and longest leg, in metres.")
    ] = (20.0, 200.0)
    gauss_step_s: Annotated[
        float, Meta(ge=0.1, le=3600, description="gauss-markov: seconds between changes of speed and heading.")
    ] = 20.0
    gauss_memory: Annotated[
        float,
        Meta(ge=0, le=1, description="gauss-markov: correlation of one step with the next. 1 is a straight line."),
    ] = 0.75
    gauss_turn_deg: Annotated[
        float, Meta(ge=0, le=3600, description="gauss-markov: standard deviation of the heading, in degrees.")
    ] = 60.0
    levy_flight_m: Annotated[
        tuple[_Length, _Length], Meta(description="levy-walk: shortest and longest flight, in metres.")
    ] = (10.0, 1000.0)
    levy_flight_exponent: Annotated[
        _Exponent, Meta(description="levy-walk: a flight of length l has a density of l^-(1 + this).")
    ] = 1.0
    levy_pause_exponent: Annotated[
        _Exponent, Meta(description="levy-walk: a rest of length t has a density of t^-(1 + this).")
    ] = 0.5
    routine_start_h: Annotated[_Hour, Meta(description="daily-routine: the hour of the day at time 0.")] = 0.0
    routine_leave_h: Annotated[
        tuple[_Hour, _Hour], Meta(description="daily-routine: earliest and latest hour to leave for work.")
    ] = (7.0, 9.0)
    routine_work_h: Annotated[
        tuple[_Hour, _Hour], Meta(description="daily-routine: fewest and most hours at work.")
    ] = (7.0, 9.0)
    routine_outing_h: Annotated[
        tuple[_Hour, _Hour], Meta(description="daily-routine: fewest and most hours at an outing.")
    ] = (1.0, 3.0)
    routine_outing_rate: Annotated[
        float, Meta(ge=0, le=1, description="daily-routine: the share of evenings with an outing.")
    ] = 0.5
    routine_places: Annotated[
        _Places | None,
        Meta(description="daily-routine: how many workplaces, and as many venues. Left out, one per 40 junctions."),
    ] = None

    def __post_init__(self) -> None:
        for name in _RANGES:
            low, high = getattr(self, name)
            if not 0 <= low <= high < math.inf:
                raise ValueError(f"{name} must be [lowest, highest], both 0 or more, not [{low:g}, {high:g}]")
        if self.speed_mps[0] == 0:
            raise ValueError("the lowest of speed_mps must be above 0, or a trip would never end")

    @property
    def map_paths(self) -> tuple[str, ...]:
        """The paths that `map` names: none, one or several."""
        return (self.map,) if isinstance(self.map, str) else self.map or ()

    def area(self, wanted_m2: float) -> tuple[float, float]:
        """Return width and height in metres. A side that was left out is chosen to give the wanted surface."""
        width = self.width_m or (wanted_m2 / self.height_m if self.height_m else math.sqrt(wanted_m2))
        return width, self.height_m or wanted_m2 / width
