"""The [dtsrs] section of a scenario. The defaults are the paper's Table I, where it gives one."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from p2p.settings import Fraction

Length = Annotated[float, Meta(ge=0.001, le=1e8)]


class DtsrsSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The size of the trusted set, and the parameters of Eqs. 1-12."""

    trusted_share: Annotated[
        float, Meta(gt=0, le=1, description="Share of a task's participants that form its trusted set")
    ] = 0.6
    initial_epochs: Annotated[
        int, Meta(ge=0, description="For this many epochs the most consistent are trusted; then the most reputable")
    ] = 10
    min_participants: Annotated[
        int, Meta(ge=1, description="A task with fewer participants changes nobody's reputation")
    ] = 3
    min_range: Annotated[
        float, Meta(ge=0, description="Least denominator of Eq. 4, in the readings' unit. The paper has none: 0")
    ] = 0.0
    quality_weight: Annotated[Fraction, Meta(description="W1 of Eq. 11. The four weights are scaled to sum to 1")] = 0.4
    feedback_weight: Annotated[Fraction, Meta(description="W2 of Eq. 11, for users' ratings")] = 0.0
    proximity_weight: Annotated[Fraction, Meta(description="W3 of Eq. 11")] = 0.2
    reputation_weight: Annotated[Fraction, Meta(description="W4 of Eq. 11")] = 0.4
    phenomenon: Annotated[
        Literal["stable", "sensitive"],
        Meta(description="Proximity is 1 inside the radius (stable, Eq. 9), or fades with distance (Eq. 10)"),
    ] = "stable"
    radius_m: Annotated[
        Length | None, Meta(description="Radius of the sensing area around a cell's centre. Left out, the whole cell")
    ] = None
    distance_unit_m: Annotated[
        Length | None, Meta(description="Unit of the distance in Eq. 10. Left out, a twentieth of the radius")
    ] = None
    proximity_a: Annotated[Fraction, Meta(description="a of Eq. 10: how much proximity is lost far away")] = 1.0
    proximity_b: Annotated[float, Meta(ge=0, le=1e6, description="b of Eq. 10: how far out the fall begins")] = 10.0
    proximity_c: Annotated[float, Meta(ge=0, le=1e6, description="c of Eq. 10: how steep the fall is")] = 0.3
    quality_threshold: Annotated[
        Fraction, Meta(description="τ of Eq. 12: the least quality that is rewarded. Eq. 1 has the same τ")
    ] = 0.5
    reward: Annotated[Fraction, Meta(description="Reputation gained in an epoch of good quality")] = 0.02
    penalty: Annotated[Fraction, Meta(description="Reputation lost in an epoch of bad quality")] = 0.5
    initial_reputation: Annotated[Fraction, Meta(description="A newcomer's reputation")] = 0.0
    suspect_below: Annotated[Fraction, Meta(description="τ of Eq. 1: a lower reputation counts as malicious")] = 0.5

    def __post_init__(self) -> None:
        if not sum(self.weights):
            raise ValueError("quality_weight or another of the four weights must be above 0")

    @property
    def weights(self) -> tuple[float, float, float, float]:
        """W1 to W4 of Eq. 11."""
        return self.quality_weight, self.feedback_weight, self.proximity_weight, self.reputation_weight
