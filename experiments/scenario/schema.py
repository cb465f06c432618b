"""Every setting of a run. Sections that one package owns are defined in that package."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from mobility.settings import MobilitySettings, TraceSettings
from p2p.settings import ExchangeSettings, Fraction, SensingSettings, UploadSettings
from server.settings import SpamCheckSettings, TrustSettings

FORMAT_VERSION = 1

Count = Annotated[int, Meta(ge=0)]


class RunSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    nodes: Annotated[
        Annotated[int, Meta(ge=1, le=100_000)] | None, Meta(description="Phones in the swarm: 100, or all of a trace")
    ] = None
    hours: Annotated[
        Annotated[float, Meta(gt=0, le=87_840)] | None, Meta(description="Length of the run: 24, or all of a trace")
    ] = None
    seed: Annotated[int, Meta(ge=0, description="The same seed gives the same tables")] = 1
    crypto: Annotated[Literal["real", "modelled"], Meta(description="Real ciphers, or same-sized envelopes")] = "real"
    sample_s: Annotated[float, Meta(ge=1, le=3600, description="Time between two rows of mcc.csv")] = 3600.0


class FieldSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    mean_db: Annotated[float, Meta(description="Mean level of the noise field")] = 60.0
    spatial_db: Annotated[float, Meta(ge=0, description="Standard deviation from place to place")] = 4.0
    wavelength_m: Annotated[float, Meta(gt=0, description="Typical distance between two loud places")] = 2000.0
    daily_db: Annotated[float, Meta(ge=0, description="Amplitude of the daily cycle, quietest at time 0")] = 5.0


class AttackerSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    droppers: Annotated[Count | None, Meta(description="Number of droppers: ten if no attacker is named")] = None
    drop_rate: Annotated[Fraction, Meta(description="Share of what it receives that a dropper discards")] = 1.0
    spammers: Annotated[Count | None, Meta(description="Number of spammers")] = None
    spam_rate: Annotated[Fraction, Meta(description="Share of its own readings that a spammer falsifies")] = 1.0
    spam_error_db: Annotated[
        tuple[float, float], Meta(description="A falsified reading is off by this much, up or down")
    ] = (15.0, 40.0)

    def __post_init__(self) -> None:
        if not 0 < self.spam_error_db[0] <= self.spam_error_db[1]:
            raise ValueError("spam_error_db must be [least, most] with 0 < least <= most")


class Scenario(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """All settings of a run. The defaults are the TrustMeter paper's."""

    format_version: Annotated[int, Meta(ge=1, description="Version of the scenario format")] = FORMAT_VERSION
    run: RunSettings = RunSettings()
    mobility: MobilitySettings = MobilitySettings()
    trace: TraceSettings = TraceSettings()
    field: FieldSettings = FieldSettings()
    sensing: SensingSettings = SensingSettings()
    exchange: ExchangeSettings = ExchangeSettings()
    upload: UploadSettings = UploadSettings()
    attackers: AttackerSettings = AttackerSettings()
    trust: TrustSettings = TrustSettings()
    spam_check: SpamCheckSettings = SpamCheckSettings()
