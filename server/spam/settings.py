"""The [watchdog] section of a scenario."""

from typing import Annotated

from msgspec import Meta, Struct


class WatchdogSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How far off the watchdog lets a reading be, and how long its consensus lasts."""

    deviations: Annotated[
        float, Meta(gt=0, le=1000, description="A reading this many standard deviations off the consensus is spam")
    ] = 6.0
    least_error_db: Annotated[float, Meta(ge=0, description="A reading this close to the consensus always passes")] = (
        3.0
    )
    swings: Annotated[
        float,
        Meta(ge=0, le=1000, description="So does one within this many times the recent swing of the cells nearby"),
    ] = 3.0
    slot_s: Annotated[float, Meta(ge=1, le=86_400, description="The overall level is agreed for slots this long")] = (
        300.0
    )
    memory_s: Annotated[float, Meta(ge=1, le=1e7, description="How long a consensus or a cell's vote counts")] = (
        10_800.0
    )
    history_s: Annotated[float, Meta(ge=1, le=1e8, description="An older reading passes unjudged")] = 259_200.0
    quorum: Annotated[int, Meta(ge=3, le=7, description="Fewest uploaders that make a consensus")] = 3
