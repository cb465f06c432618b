"""The keys of the study's file."""

from typing import Annotated

from msgspec import Meta, Struct

from experiments.studies.artsense.simulation import Model, Size
from experiments.studies.settings import Expected, StudySettings, Tolerance
from p2p.settings import Fraction

POSITIVE_THRESHOLDS, NEGATIVE_THRESHOLDS = (0.5, 0.6, 0.7, 0.8), (0.5, 0.4, 0.3, 0.2)

Percentages = tuple[float, float, float, float]
KeyBits = Annotated[int, Meta(ge=1024, le=8192, multiple_of=16)]


class Row(Struct, frozen=True, forbid_unknown_fields=True):
    nature: Fraction
    false_positives: Percentages | None = None
    false_negatives: Percentages | None = None


class Expectations(Struct, frozen=True, forbid_unknown_fields=True):
    close_to_zero: Expected
    very_low: Expected
    high: Expected
    always: Expected
    blinding_ms: Expected


class Settings(StudySettings, frozen=True, kw_only=True):
    reports: Annotated[int, Meta(ge=1, le=30_000)]
    tasks: Annotated[int, Meta(ge=10, le=2000)]
    blinding_runs: Annotated[int, Meta(ge=1, le=100_000)]
    key_bits: Annotated[tuple[KeyBits, ...], Meta(min_length=2, max_length=8)]
    larger_sensitivity: Annotated[float, Meta(gt=0.2, le=100)]
    smaller_gamma: Annotated[float, Meta(ge=0, lt=0.5)]
    cloaking_factors: Annotated[tuple[Size, ...], Meta(min_length=2, max_length=8)]
    table_4_tolerance: Tolerance
    table_4: Annotated[tuple[Row, ...], Meta(min_length=1, max_length=10)]
    expected: Expectations
    readings: Annotated[dict[str, Model], Meta(min_length=1, max_length=20)]

    def __post_init__(self) -> None:
        natures = [row.nature for row in self.table_4]
        for key, values in (
            ("key_bits", self.key_bits),
            ("cloaking_factors", self.cloaking_factors),
            ("table_4", natures),
        ):
            if len({f"{value:g}" for value in values}) < len(values):
                raise ValueError(f"{key} has the same value twice. Remove one.")
