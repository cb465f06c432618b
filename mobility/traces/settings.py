"""The [trace] section of a scenario."""

from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
from msgspec import Meta

if TYPE_CHECKING:
    from mobility.files.times import TimeOptions


class TraceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A recorded trace that replaces the mobility model."""

    path: Annotated[
        str | None,
        Meta(description="The trace: a file, a folder, or a gz, zip or tar of either.", extra={"path": True}),
    ] = None
    format: Annotated[str | None, Meta(description="The trace's format. Left out, the content decides.")] = None
    columns: Annotated[
        str | None, Meta(description="Which column is which, by name or by number from 1, as in time=3,a=1,b=2.")
    ] = None
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "min", "h", "d"] | None,
        Meta(description="The unit of times that are plain numbers. Left out, the header or their size decides."),
    ] = None
    date_order: Annotated[
        Literal["day-first", "month-first"] | None,
        Meta(description="How to read 01/02/2024. Left out, the other dates must settle it."),
    ] = None
    zone: Annotated[
        str | None, Meta(description="The zone of dates that name none, such as Europe/Rome. Left out, UTC.")
    ] = None
    encoding: Annotated[
        str | None,
        Meta(description="The code page of files without a byte-order mark, such as cp1250. Left out, it is guessed."),
    ] = None
    where: Annotated[
        str | None,
        Meta(
            description="Of a table of readings, use only the rows that match, as in value_type=P2,site!=roof|cellar."
        ),
    ] = None
    missing: Annotated[
        tuple[str | int | float, ...] | None,
        Meta(description="Words or numbers that stand for no value in a table of readings. Left out, the usual ones."),
    ] = None
    coordinates: Annotated[
        Literal["metres", "degrees"] | None, Meta(description="The unit of positions. Left out, the content decides.")
    ] = None
    max_gap_s: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(
            description="A node is absent between fixes more than this many seconds apart. Left out, the trace decides."
        ),
    ] = None
    max_speed_mps: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="A fix that needs a higher speed in m/s is dropped. Left out, the trace decides."),
    ] = None
    unlisted: Annotated[
        Literal["absent", "rest"] | None,
        Meta(
            description="What a node does before its first position and after its last. Left out, the format decides."
        ),
    ] = None
    slot_s: Annotated[
        Annotated[float, Meta(ge=0, le=1e6)] | None,
        Meta(description="Seconds of contact that a row with one time stands for. Left out, the format decides."),
    ] = None
    start_s: Annotated[
        float, Meta(ge=0, le=1e11, description="Use the trace from this many seconds after its start.")
    ] = 0.0
    end_s: Annotated[
        Annotated[float, Meta(gt=0, le=1e11)] | None,
        Meta(description="Use the trace up to this many seconds after its start. Left out, to its end."),
    ] = None
    ids: Annotated[
        tuple[str | int, ...] | None, Meta(description="Use only these nodes, by the trace's own ids. Left out, all.")
    ] = None

    def __post_init__(self) -> None:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s (--end) must lie after start_s (--start), not {self.end_s:g} and {self.start_s:g}")

    def time_options(self) -> "TimeOptions":
        """Return the settings that `mobility.files.times.seconds` needs."""
        from mobility.files.times import TimeOptions  # it imports numpy, which `--help` must not wait for

        return TimeOptions(self.time_unit, self.date_order, self.zone)
