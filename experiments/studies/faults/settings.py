"""The keys of the study's file."""

from typing import Annotated

from msgspec import Meta, Struct

from experiments.studies.settings import StudySettings
from p2p.settings import Fraction
from server.scorers import BUILT_IN

_Path = Annotated[str | None, Meta(extra={"path": True})]


class Files(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Where the user keeps the recorded tables: Urban AirQ's NO2 file, and the folder of Beijing's twelve stations."""

    amsterdam: _Path = None
    beijing: _Path = None


class Settings(StudySettings, frozen=True, kw_only=True):
    """The faults, the tables and the scorers. `study.toml` explains each key."""

    files: Files = Files()
    compared: Annotated[tuple[str, ...], Meta(min_length=1)]
    faulty_share: Annotated[float, Meta(gt=0, le=0.5)]
    fault_size: Annotated[float, Meta(gt=0, le=1e6)]
    period_h: Annotated[float, Meta(ge=0.01, le=1e6)]
    window_days: Annotated[int, Meta(ge=1, le=3650)]
    beijing_quantities: tuple[str, ...]
    on_documented: tuple[str, ...]
    least_found: Fraction
    most_accused: Fraction

    def __post_init__(self) -> None:
        for key in ("compared", "on_documented"):
            names = getattr(self, key)
            if len(BUILT_IN.keys() & names) < len(names):
                raise ValueError(f"{key} must name some of {', '.join(BUILT_IN)}, each once")
