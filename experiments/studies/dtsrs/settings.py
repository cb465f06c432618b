"""The keys of the study's file."""

from typing import Annotated

from msgspec import Meta, Struct

from experiments.studies.dtsrs.simulation import PARTICIPANTS, Model
from experiments.studies.settings import Expected, StudySettings, Tolerance

PAPERS_COLLUDERS = (50, 55, 58, 59, 60)


class Expectations(Struct, frozen=True, forbid_unknown_fields=True):
    trusted: Expected
    zero: Expected
    very_low: Expected
    quickly: Expected
    seldom: Expected
    most_colluders: Expected
    same_error: Expected
    trust_range_tolerance: Tolerance


class Settings(StudySettings, frozen=True, kw_only=True):
    tasks: Annotated[int, Meta(ge=10, le=2000)]
    more_colluders: Annotated[tuple[Annotated[int, Meta(ge=1, lt=PARTICIPANTS)], ...], Meta(max_length=20)]
    expected: Expectations
    readings: Annotated[dict[str, Model], Meta(min_length=1, max_length=20)]

    @property
    def colluders(self) -> list[int]:
        return sorted({*PAPERS_COLLUDERS, *self.more_colluders})
