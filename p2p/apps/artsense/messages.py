"""The messages of ARTSense's anonymous cycle (the paper's Section 4.3).

A phone makes three kinds of call, each a `Question` that gets an `Answer`:

    AskTerms      anonymous    Terms        once, for the keys and the timing
    Business      by name      Receipt      to register for tasks (step 1) and redeem coupons (step 5)
    Withdrawal    anonymous    Withdrawn    for the coupon of a report that was lost

A report is an `Attachment` inside a reading's seal, and its `Coupon` comes back on the public list.

Messages are encoded as arrays, on the wire and in node stores, so the order of their fields is fixed. No size depends
on the value of a key or a random number, so real and modelled cryptography cause the same traffic.
"""

from enum import IntEnum
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from p2p.apps.artsense.provenance import DataType, Provenance, Size, TravelMode
from p2p.messages import Count, Decoder
from p2p.settings import Fraction

SERIAL_BYTES = 32
MAX_PER_CALL = 256

Task = Annotated[int, Meta(ge=0, le=2**40)]
Serial = Annotated[bytes, Meta(min_length=SERIAL_BYTES, max_length=SERIAL_BYTES)]
Modulus = Annotated[bytes, Meta(min_length=128, max_length=1024)]


class LevelCertificate(Struct, frozen=True, array_like=True, gc=False):
    """Certifies a reputation level without a name: RC_0 (Eq. 7). All at one level in one task hold the same bytes."""

    task: Task
    level: Fraction
    signature: bytes


class NamedCertificate(Struct, frozen=True, array_like=True, gc=False):
    """Certifies a named participant's reputation level for a task: RC_i (Eq. 6)."""

    node: Count
    task: Task
    level: Fraction
    signature: bytes


class Credential(Struct, frozen=True, array_like=True, gc=False):
    """What a report says of its author, without naming it: the paper's user provenance.

    `blinded_id` is the blinded RC_i (Eq. 8). `token` is a blind signature on `serial`, and is good for one report.
    """

    certificate: LevelCertificate
    blinded_id: bytes
    serial: Serial
    token: bytes


class Attachment(Struct, frozen=True, array_like=True, gc=False):
    """The addition, inside the seal, that makes a reading its author's report for a task."""

    credential: Credential
    provenance: Provenance


class Feedback(Struct, frozen=True, array_like=True, gc=False):
    """A feedback that only the server can read. It is the same for all reports of one task, level and feedback."""

    certificate: LevelCertificate
    hidden: bytes


class Coupon(Struct, frozen=True, array_like=True, gc=False):
    """The server's answer to a report: the paper's reputation feedback coupon, RFC (Eq. 9).

    Every phone downloads it, so it leaves out RC_0, which its owner has.
    """

    signed_blinded_id: bytes
    hidden_feedback: bytes


class Redemption(Struct, frozen=True, array_like=True, gc=False):
    """An unblinded coupon: the paper's URFC (Eq. 10). `signature` is the server's, on `certificate`."""

    certificate: NamedCertificate
    signature: bytes
    feedback: Feedback


class Application(Struct, frozen=True, array_like=True, gc=False):
    """A request to register for a task (the paper's TRR), with a token to be signed blindly."""

    task: Task
    blinded_token: bytes


class Grant(Struct, frozen=True, array_like=True, gc=False):
    """What a registration brings: RC_i, RC_0, and the signature on the blinded token."""

    named: NamedCertificate
    anonymous: LevelCertificate
    signed_token: bytes


class Outcome(IntEnum):
    """What became of a redemption: it was accepted, or failed the paper's check of this number."""

    ACCEPTED = 0
    FORGED = 1
    INCONSISTENT = 2
    SETTLED_BEFORE = 3
    EXPIRED = 4


class TaskOutcome(NamedTuple):
    """The answer to the redemption for one task."""

    task: Task
    outcome: Outcome


class TaskGrant(NamedTuple):
    """The answer to the application for one task. `grant` is None if that was refused."""

    task: Task
    grant: Grant | None


class AskTerms(Struct, frozen=True, array_like=True, tag=1):
    """Asks for the `Terms`. It is anonymous, so that the server cannot mark a phone by giving it keys of its own."""


class Terms(Struct, frozen=True, array_like=True, tag=1):
    """The server's two public blind keys, the size of the cloak, and the [artsense] settings that a phone needs."""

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
    """Asks, anonymously, for the coupon of a credential whose report was lost, or never made."""

    credential: Credential


class Withdrawn(Struct, frozen=True, array_like=True, tag=2):
    """The answer to a `Withdrawal`. `coupon` is encrypted as on the public list, or None if the task has expired."""

    task: Task
    coupon: bytes | None


class Business(Struct, frozen=True, array_like=True, tag=3):
    """Redeems coupons and applies for tasks. It is the only call that a phone makes under its own name."""

    redemptions: Annotated[list[Redemption], Meta(max_length=MAX_PER_CALL)]
    applications: Annotated[list[Application], Meta(max_length=MAX_PER_CALL)]


class Receipt(Struct, frozen=True, array_like=True, tag=3):
    """The answer to `Business`. The `overdue` tasks must be redeemed by the next registration, or cost the penalty."""

    outcomes: list[TaskOutcome]
    grants: list[TaskGrant]
    overdue: list[Task]


class Question(Struct, frozen=True, array_like=True):
    """Any call from a phone."""

    body: AskTerms | Withdrawal | Business


class Answer(Struct, frozen=True, array_like=True):
    """Any reply from the server. Its tag is that of the call."""

    body: Terms | Withdrawn | Receipt


decode_question = Decoder(Question)
decode_answer = Decoder(Answer)
decode_attachment = Decoder(Attachment)
decode_coupon = Decoder(Coupon)
