"""The keys of the study's file."""

from typing import Annotated

from msgspec import Meta, Struct, field

from experiments.studies.gompertz.recordings import EPOCHS
from experiments.studies.settings import Expected, StudySettings, Tolerance
from p2p.settings import Fraction
from server.scorers.gompertz.settings import GompertzSettings

Decibels = Annotated[float, Meta(ge=0, le=200)]
Shares = Annotated[tuple[Fraction, ...], Meta(max_length=10)]
Errors = tuple[Decibels, Decibels, Decibels, Decibels]


class Model(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What the paper leaves open. `noise_db`, `pocket_chance` and `stay_epochs` are scenario 2's."""

    muffling_db: Decibels = 20.0
    noise_db: Decibels = 10.0
    pocket_chance: Fraction = 0.5
    stay_epochs: Annotated[int, Meta(ge=1, le=EPOCHS)] = 1
    scorer: GompertzSettings = field(default_factory=GompertzSettings)


class Expectations(Struct, frozen=True, forbid_unknown_fields=True):
    gain_over_robust: Expected
    gain_over_beta: Expected
    error_rise: Expected
    robust_share: Expected
    beta_share: Expected
    gompertz_share: Expected
    tracked: Expected
    peak: Expected
    zero: Expected
    minutes_to_peak: Expected
    minutes_to_zero: Expected
    unnoticed: Expected


class Settings(StudySettings, frozen=True, kw_only=True):
    table_2_tolerance: Tolerance
    table_2_ratings: Shares
    table_2_reputations: Shares
    table_3: tuple[Errors, Errors]
    expected: Expectations
    readings: Annotated[dict[str, Model], Meta(min_length=1, max_length=20)]
