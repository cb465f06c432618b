"""The keys of the Gompertz study's file."""

from typing import Annotated

from msgspec import Meta, Struct, field

from experiments.studies.gompertz.recordings import EPOCHS
from experiments.studies.settings import Expected, StudySettings, Tolerance
from p2p.settings import Fraction
from server.scorers.gompertz.settings import GompertzSettings

# The averages that the paper compares, in the order of Table 3.
AVERAGES = ("raw", "robust", "Beta", "Gompertz")

Decibels = Annotated[float, Meta(ge=0, le=200)]
SharesByEpoch = Annotated[tuple[Fraction, ...], Meta(max_length=10)]
RmseByAverage = tuple[Decibels, Decibels, Decibels, Decibels]


class Interpretation(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Values for what the paper leaves open."""

    muffling_db: Decibels = 20.0  # how much quieter it is in a pocket
    noise_db: Decibels = 10.0  # scenario 2: the standard deviation of what device 8 adds
    pocket_chance: Fraction = 0.5  # scenario 2: the chance that a placement is the pocket
    stay_epochs: Annotated[int, Meta(ge=1, le=EPOCHS)] = 1  # scenario 2: how long a placement lasts
    scorer: GompertzSettings = field(default_factory=GompertzSettings)
    inferred_from: str = ""  # the paper's results that these values were worked back from, if any


class Expectations(Struct, frozen=True, forbid_unknown_fields=True):
    """The numbers in the text of Section 7.2, and those that stand for its words."""

    # Scenario 1: the other average's error, divided by Gompertz's.
    gain_over_robust: Expected
    gain_over_beta: Expected
    # How much larger Gompertz's error is in scenario 2, as a fraction.
    error_rise: Expected
    # The three pocketed phones' share of each average at epoch 4.
    robust_share: Expected
    beta_share: Expected
    gompertz_share: Expected
    # Fig. 5: the share of placements that reputation tracks, its extremes, and the time to reach them.
    tracked: Expected
    peak: Expected
    zero: Expected
    minutes_to_peak: Expected
    minutes_to_zero: Expected
    # Fig. 8: the least mean reputation of an attacker that is not found out.
    unnoticed: Expected


class Settings(StudySettings, frozen=True, kw_only=True):
    table_2_tolerance: Tolerance
    table_2_zero_tolerance: Tolerance = 0.0005  # for an entry that is printed as 0.000
    table_2_ratings: SharesByEpoch
    table_2_reputations: SharesByEpoch
    table_3: tuple[RmseByAverage, RmseByAverage]  # in scenarios 1 and 2
    expected: Expectations
    readings: Annotated[dict[str, Interpretation], Meta(min_length=1, max_length=20)]
