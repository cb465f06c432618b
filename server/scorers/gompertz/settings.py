"""The [gompertz] section of a scenario."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from p2p.settings import Fraction


class GompertzSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The parameters of the `gompertz`, `beta` and `robust` scorers. The curve and the ageing are the paper's."""

    a: Annotated[float, Meta(gt=0, le=1, description="Upper limit of the Gompertz curve")] = 1.0
    b: Annotated[float, Meta(ge=-1000, lt=0, description="Displacement of the Gompertz curve")] = -2.5
    c: Annotated[float, Meta(ge=-1000, le=-1e-6, description="Growth rate of the Gompertz curve")] = -0.85
    standard_ageing: Annotated[Fraction, Meta(description="Share of a cooperative rating left after an epoch")] = 0.7
    penalty_ageing: Annotated[Fraction, Meta(description="Share of any other rating left after an epoch")] = 0.8
    beta_ageing: Annotated[Fraction, Meta(description="Share of Beta's counts left after an epoch")] = 0.7
    initial: Annotated[float, Meta(gt=0, lt=1, description="Reputation of a participant who was never rated")] = 0.5
    start: Annotated[
        Literal["lasting", "initial", "zero"],
        Meta(description="The input that gives `initial` stays in Eq. 6 (lasting), fades (initial), or is left out"),
    ] = "lasting"
    epsilon: Annotated[float, Meta(ge=1e-12, le=1e6, description="Epsilon of Eq. 3, in units of 1/n")] = 1.0
    tolerance: Annotated[float, Meta(gt=0, le=1, description="Iterate until no rating moves by this much")] = 1e-4
    min_participants: Annotated[int, Meta(ge=2, description="A cell and epoch with fewer rates nobody")] = 3
    suspect_below: Annotated[
        Fraction | None, Meta(description="A lower Gompertz reputation is low. Left out, that of ratings that sum to 0")
    ] = None
    baseline_suspect_below: Annotated[Fraction, Meta(description="The same for the beta and robust scorers")] = 0.25

    def __post_init__(self) -> None:
        if self.initial >= self.a:
            raise ValueError("initial must be below a, the highest reputation")
