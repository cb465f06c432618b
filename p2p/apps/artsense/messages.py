"""The anonymous cycle's messages. No size depends on a key or a random number."""

from enum import IntEnum
from typing import Annotated

from msgspec import Meta, Struct

from p2p.apps.artsense.provenance import DataType, Provenance, Size, TravelMode
from p2p.messages import Count, Decoder
from p2p.settings import Fraction

SERIAL_BYTES = 32
MOST_PER_CALL = 256

Task = Annotated[int, Meta(ge=0, le=2**40)]
Serial = Annotated[bytes, Meta(min_length=SERIAL_BYTES, max_length=SERIAL_BYTES)]
Modulus = Annotated[bytes, Meta(min_length=128, max_length=1024)]


class LevelCertificate(Struct, frozen=True, array_like=True, gc=False):
    """The paper's RC_0. Everyone at this level in this task holds the same bytes."""

    task: Task
    level: Fraction
    signature: bytes


class NamedCertificate(Struct, frozen=True, array_like=True, gc=False):
    """The paper's RC_i."""

    node: Count
    task: Task
    level: Fraction
    signature: bytes


class Credential(Struct, frozen=True, array_like=True, gc=False):
    """The user provenance. `token` is a blind signature on `serial`, and can be shown once."""

    certificate: LevelCertificate
    blinded_id: bytes
    serial: Serial
    token: bytes


class Attachment(Struct, frozen=True, array_like=True, gc=False):
    """Travels inside the seal, and makes a reading the author's report for the task."""

    credential: Credential
    provenance: Provenance


class Feedback(Struct, frozen=True, array_like=True, gc=False):
    """Only the server can read `hidden`. It is the same for all reports of one task, level and feedback."""

    certificate: LevelCertificate
    hidden: bytes


class Coupon(Struct, frozen=True, array_like=True, gc=False):
    """The paper's RFC. Everyone downloads it, so it leaves out the certificate, which its owner has."""

    signed_blinded_id: bytes
    hidden_feedback: bytes


class Redemption(Struct, frozen=True, array_like=True, gc=False):
    """The paper's URFC: `signature` is the unblinded one, on `certificate`."""

    certificate: NamedCertificate
    signature: bytes
    feedback: Feedback


class Application(Struct, frozen=True, array_like=True, gc=False):
    """The paper's task registration request, with a token to be signed blindly."""

    task: Task
    blinded_token: bytes


class Grant(Struct, frozen=True, array_like=True, gc=False):
    named: NamedCertificate
    anonymous: LevelCertificate
    signed_token: bytes


class Outcome(IntEnum):
    """Of a redemption: accepted, or the number of the paper's check that it failed."""

    ACCEPTED = 0
    FORGED = 1
    INCONSISTENT = 2
    SETTLED_BEFORE = 3
    EXPIRED = 4


class AskTerms(Struct, frozen=True, array_like=True, tag=1):
    """Anonymous, so that the server cannot mark a phone by giving it keys of its own."""


class Terms(Struct, frozen=True, array_like=True, tag=1):
    token_key: Modulus
    id_key: Modulus
    task_s: Annotated[float, Meta(ge=1)]
    ahead_s: Size
    patience_s: Size
    delay_s: Size
    diameter_m: Size
    interval_s: Size
    cloak_readings: bool
    data_type: DataType
    travel_mode: TravelMode


class Withdrawal(Struct, frozen=True, array_like=True, tag=2):
    """Anonymous. Asks for the coupon of a credential whose report was lost, or never made."""

    credential: Credential


class Withdrawn(Struct, frozen=True, array_like=True, tag=2):
    """`coupon` is locked as on the public list, and None if the task has expired."""

    task: Task
    coupon: bytes | None


class Business(Struct, frozen=True, array_like=True, tag=3):
    """All that a phone has to say under its own name, in one call."""

    redemptions: Annotated[list[Redemption], Meta(max_length=MOST_PER_CALL)]
    applications: Annotated[list[Application], Meta(max_length=MOST_PER_CALL)]


class Receipt(Struct, frozen=True, array_like=True, tag=3):
    """By task. The `overdue` ones must be redeemed before the next registration."""

    outcomes: list[tuple[Task, Outcome]]
    grants: list[tuple[Task, Grant | None]]
    overdue: list[Task]


class Question(Struct, frozen=True, array_like=True):
    body: AskTerms | Withdrawal | Business


class Answer(Struct, frozen=True, array_like=True):
    body: Terms | Withdrawn | Receipt


decode_question = Decoder(Question)
decode_answer = Decoder(Answer)
decode_attachment = Decoder(Attachment)
decode_coupon = Decoder(Coupon)
