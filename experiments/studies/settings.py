"""The keys that every study file has."""

from typing import Annotated

from msgspec import Meta, Struct

FORMAT_VERSION = 1

Tolerance = Annotated[float, Meta(ge=0)]


class Expected(Struct, frozen=True, forbid_unknown_fields=True):
    """A number that a paper states, and how far from it a measurement still agrees."""

    paper: float
    tolerance: Tolerance


class StudySettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base of each study's `Settings`. A study runs `seeds` consecutive seeds, from `first_seed` on."""

    format_version: Annotated[int, Meta(ge=1)] = FORMAT_VERSION
    study: str  # the folder whose code runs the file
    seeds: Annotated[int, Meta(ge=1, le=100_000)]
    first_seed: Annotated[int, Meta(ge=0, le=2**62)] = 1
