"""The keys of the ARTSense study's file."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from experiments.studies.settings import Expected, StudySettings, Tolerance
from p2p.settings import Fraction

# The alarm thresholds of Table 4's columns.
FALSE_POSITIVE_THRESHOLDS = (0.5, 0.6, 0.7, 0.8)
FALSE_NEGATIVE_THRESHOLDS = (0.5, 0.4, 0.3, 0.2)

Percentages = tuple[float, float, float, float]
KeyBits = Annotated[int, Meta(ge=1024, le=8192, multiple_of=16)]
NonNegative = Annotated[float, Meta(ge=0, le=1e6)]


class Interpretation(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The parameters of the simulation: the paper's defaults, and values for what it leaves open."""

    # Table 5.
    participants: Annotated[int, Meta(ge=100, le=300)] = 100
    adversaries: Annotated[int, Meta(ge=4, le=50)] = 10
    initial: Fraction = 0.5  # the initial reputation R_0
    max_gap: NonNegative = 10.0  # both the maximum sensing distance and the maximum time gap
    max_cloaking: NonNegative = 2.0  # mcf: the largest cloak, as a multiple of max_gap
    sensitivity: NonNegative = 0.2  # both α and β
    gamma: Fraction = 0.5  # the weight of similarity

    # Left open.
    least_cloak: Fraction = 0.0  # cloaks are uniform from this share of the largest up to it
    level_step: Annotated[float, Meta(ge=0.001, le=1)] = 0.1  # a reputation is rounded to a multiple of this
    lowest_level: Fraction = 0.3
    feedback: Literal["table 2", "two levels"] = "table 2"  # the example of Section 4.2, or the two of Section 6.4
    table_4_held: bool = False  # whether Table 4 holds every reputation level at 1


class Table4Row(Struct, frozen=True, forbid_unknown_fields=True):
    """The paper's error rates for one nature, in percent at each alarm threshold. None is its "N.A."."""

    nature: Fraction
    false_positives: Percentages | None = None
    false_negatives: Percentages | None = None


class Expectations(Struct, frozen=True, forbid_unknown_fields=True):
    """The numbers that stand for the paper's words, and its bound on the time to blind."""

    close_to_zero: Expected
    very_low: Expected
    high: Expected
    always: Expected
    blinding_ms: Expected


class Weights(NamedTuple):
    """The parameters of one curve of Fig. 7."""

    sensitivity: float
    gamma: float

    @property
    def series(self) -> str:
        return f"α {self.sensitivity:g}, γ {self.gamma:g}"


class Figure7Curves(NamedTuple):
    """The five curves of Fig. 7. The paper's text gives the values of the first three."""

    default: Weights
    large_gamma: Weights
    small_alpha: Weights
    large_alpha: Weights
    small_gamma: Weights


class Settings(StudySettings, frozen=True, kw_only=True):
    reports: Annotated[int, Meta(ge=1, le=30_000)]  # for each row of Table 4
    tasks: Annotated[int, Meta(ge=10, le=2000)]  # for Figs. 5-8
    blinding_runs: Annotated[int, Meta(ge=1, le=100_000)]
    key_bits: Annotated[tuple[KeyBits, ...], Meta(min_length=2, max_length=8)]
    larger_sensitivity: Annotated[float, Meta(gt=0.2, le=100)]  # for Fig. 7
    smaller_gamma: Annotated[float, Meta(ge=0, lt=0.5)]  # for Fig. 7
    cloaking_factors: Annotated[tuple[NonNegative, ...], Meta(min_length=2, max_length=8)]  # for Fig. 8
    table_4_tolerance: Tolerance
    table_4_zero_tolerance: Tolerance = 0.01  # for an entry that is printed as "~ 0"
    table_4: Annotated[tuple[Table4Row, ...], Meta(min_length=1, max_length=10)]
    expected: Expectations
    readings: Annotated[dict[str, Interpretation], Meta(min_length=1, max_length=20)]

    def __post_init__(self) -> None:
        natures = [row.nature for row in self.table_4]
        lists = {"key_bits": self.key_bits, "cloaking_factors": self.cloaking_factors, "table_4": natures}
        for key, values in lists.items():
            # The values name series, so they must differ as they are printed.
            if len({f"{value:g}" for value in values}) < len(values):
                raise ValueError(f"{key} has the same value twice. Remove one.")

    @property
    def figure_7_curves(self) -> Figure7Curves:
        return Figure7Curves(
            default=Weights(sensitivity=0.2, gamma=0.5),
            large_gamma=Weights(sensitivity=0.2, gamma=1),
            small_alpha=Weights(sensitivity=0.05, gamma=0.5),
            large_alpha=Weights(sensitivity=self.larger_sensitivity, gamma=0.5),
            small_gamma=Weights(sensitivity=0.2, gamma=self.smaller_gamma),
        )
