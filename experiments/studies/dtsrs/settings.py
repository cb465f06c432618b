"""The keys of the DTSRS study's file, and the parts of the paper's setting that they cannot change."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from experiments.studies.settings import Expected, StudySettings, Tolerance
from p2p.settings import Fraction
from server.scorers.dtsrs.settings import DtsrsSettings, Length

PARTICIPANTS = 100
RADIUS_M = 300.0
PAPER_COLLUDER_COUNTS = (50, 55, 58, 59, 60)  # of Fig. 8


class Interpretation(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Values for what the paper leaves open."""

    attenuates: Literal["amplitude", "decibels"] = "amplitude"  # what Eq. 13 is applied to
    distance_unit_m: Length = 15.0  # the unit of distance in Eq. 10
    quality_threshold: Fraction = 0.5  # τ: the least quality that is rewarded (Eq. 12), and good reputation (Eq. 1)
    # Eq. 14 divides by the sum of the weights or, as printed, by the number of readings.
    estimate: Literal["normalised", "printed"] = "normalised"
    # The other mapping functions of Fig. 9: see `mappings.py`.
    baselines: Literal["steep", "flat"] = "steep"

    @property
    def scorer_settings(self) -> DtsrsSettings:
        return DtsrsSettings(
            phenomenon="sensitive",
            radius_m=RADIUS_M,
            distance_unit_m=self.distance_unit_m,
            quality_threshold=self.quality_threshold,
        )


class Expectations(Struct, frozen=True, forbid_unknown_fields=True):
    """The paper's numbers, and those that stand for its words."""

    trusted: Expected  # the trust from which a reading counts as trusted
    zero: Expected  # a reputation
    very_low: Expected  # a reputation
    quickly: Expected  # a number of tasks
    seldom: Expected  # a share of the tasks
    most_colluders: Expected  # how many the system withstands
    same_error: Expected  # a ratio of two errors
    trust_range_tolerance: Tolerance  # for the ranges of Figs. 7b and 8b


class Settings(StudySettings, frozen=True, kw_only=True):
    tasks: Annotated[int, Meta(ge=10, le=2000)]
    more_colluders: Annotated[tuple[Annotated[int, Meta(ge=1, lt=PARTICIPANTS)], ...], Meta(max_length=20)]
    expected: Expectations
    readings: Annotated[dict[str, Interpretation], Meta(min_length=1, max_length=20)]

    @property
    def colluder_counts(self) -> list[int]:
        """The numbers of colluders to try, in rising order: the paper's and `more_colluders`."""
        return sorted({*PAPER_COLLUDER_COUNTS, *self.more_colluders})
