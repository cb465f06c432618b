"""The Reputation and Pseudonym Manager of SHIELD+ (Sections III-A and IV-F).

A reputation needs linkable reports, and linkable reports reveal a path. So a phone signs its readings under a
pseudonym, which it renews each period, and its reputation moves from the old pseudonym to the new by a blind
signature. The paper only names IncogniSense for this. Our protocol is set out in `p2p.apps.shield.messages`.

Invariants:
- A member gets one pseudonym per period.
- A pseudonym gets one token for its successor, and only once its reputation is frozen.
- A token is a signature on the successor's key, so it fits no other pseudonym. An account is opened once.
- A call that is refused changes nothing, and one that is repeated gets the same answer.
"""

from functools import cached_property
from math import inf

from msgspec import Struct

from p2p.apps.shield import messages
from p2p.apps.shield.messages import Carry, Close, Enquire, Issue, Open, Terms, certificate_series, token_series
from p2p.crypto import KEY_BYTES, PublicKeys
from p2p.crypto.blind import blind_suite_named
from p2p.errors import PeerError
from p2p.messages import encode
from server.scorers.shield.reputation import DensityReputations
from server.scorers.shield.settings import ShieldSettings
from server.setup import Authority


class Account(Struct):
    """One pseudonym's life. It keeps the calls that opened it and carried it over, to recognise them if repeated."""

    opened: Open
    closed_at: float = inf
    final_class: int | None = None  # of its reputation when it was closed
    carried: Carry | None = None


class PseudonymManager:
    """Certifies pseudonyms, carries reputations between them, and checks their signatures on readings."""

    def __init__(self, authority: Authority, settings: ShieldSettings, reputations: DensityReputations) -> None:
        self._authority = authority
        self._settings = settings
        self._reputations = reputations
        self._blind = blind_suite_named(authority.crypto)
        # Nothing connects the first two, which are by member, with the accounts, which are by pseudonym.
        self._first_period: dict[int, int] = {}
        self._last_issue: dict[int, Issue] = {}
        self._accounts: dict[bytes, Account] = {}

    def signer_of(self, attachment: bytes, time: float, x: float, y: float, value: float) -> bytes | None:
        """Return the pseudonym that signed this reading, or None if no pseudonym that was valid at its time did."""
        key = attachment[:KEY_BYTES]
        signature = attachment[KEY_BYTES:]
        if (account := self._accounts.get(key)) is None:
            return None
        settings = self._settings
        start = account.opened.period * settings.pseudonym_s
        end = min(account.closed_at, start + settings.pseudonym_s + settings.overlap_s)
        is_valid = start <= time <= end and self._is_signed(messages.signed_reading(time, x, y, value), signature, key)
        return key if is_valid else None

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        """Answer a call from `node`, which is None if it is anonymous. Raises `PeerError` if the call is refused."""
        envelope = messages.decode_envelope(body)
        step = envelope.step
        period = int(now // self._settings.pseudonym_s)
        if isinstance(step, Issue | Carry | Open) and step.period > period:
            raise PeerError(f"period {step.period} has not begun")

        if isinstance(step, Enquire | Issue):
            if node is None:
                raise PeerError("only a member who signs the call gets a pseudonym")
            if isinstance(step, Issue):
                return self._issue(node, step)
            return encode(Terms(self._public_key, period, returning=self._first_period.get(node, period) < period))

        if not self._is_signed(messages.signed_step(step), envelope.signature, step.key):
            raise PeerError("the call is not signed by its pseudonym")
        if isinstance(step, Open):
            return self._open(step)
        if (account := self._accounts.get(step.key)) is None:
            raise PeerError("no such pseudonym was opened")
        return self._close(account, now) if isinstance(step, Close) else self._carry(account, step)

    @cached_property
    def _secret_key(self) -> bytes:
        return self._authority.secret("shield", lambda: self._blind.new_key(self._settings.key_bits))

    @cached_property
    def _public_key(self) -> bytes:
        return self._blind.public_key(self._secret_key)

    def _issue(self, node: int, step: Issue) -> bytes:
        """Return the blind signature that certifies a member's one pseudonym for a period."""
        last = self._last_issue.get(node)
        if last and step != last and step.period <= last.period:
            raise PeerError(f"this member already has a pseudonym for period {last.period}")
        first_period = self._first_period.get(node, step.period)
        answer = self._sign_blindly(step.request, certificate_series(step.period, returning=first_period < step.period))
        self._first_period[node] = first_period
        self._last_issue[node] = step
        return answer

    def _close(self, account: Account, now: float) -> bytes:
        """End a pseudonym's validity, and return the class of its reputation as one byte."""
        if account.final_class is None:
            account.closed_at = now
            account.final_class = self._reputations.class_of(account.opened.key)
        return bytes([account.final_class])

    def _carry(self, account: Account, step: Carry) -> bytes:
        """Return the blind signature that passes a closed pseudonym's class on to one successor."""
        if account.final_class is None or step.period <= account.opened.period:
            raise PeerError("a reputation is carried from a closed pseudonym to a later period")
        if account.carried not in (None, step):
            raise PeerError("this reputation was already carried over")
        answer = self._sign_blindly(step.request, token_series(step.period, account.final_class))
        account.carried = step
        return answer

    def _open(self, step: Open) -> bytes:
        """Check a new pseudonym's certificate and token, and start its reputation. The answer is empty."""
        if account := self._accounts.get(step.key):
            if account.opened != step:
                raise PeerError("this pseudonym is already open")
            return b""
        if not self._is_our_signature(step.key, step.certificate, certificate_series(step.period, step.returning)):
            raise PeerError("the pseudonym's certificate is not valid")
        classes = self._settings.classes
        if step.token:
            series = token_series(step.period, step.carried)
            if step.carried >= len(classes) or not self._is_our_signature(step.key, step.token, series):
                raise PeerError("the reputation token is not valid")
            reputation = classes[step.carried]
        else:
            # Whoever had a pseudonym before and shows no token starts at the bottom, or bad reputations would be shed.
            reputation = classes[0] if step.returning else self._settings.initial
        self._accounts[step.key] = Account(step)
        self._reputations.start(step.key, reputation)
        return b""

    def _sign_blindly(self, request: bytes, series: int) -> bytes:
        if (answer := self._blind.sign(request, self._secret_key, series)) is None:
            raise PeerError("the blinded request does not fit the key")
        return answer

    def _is_our_signature(self, pseudonym: bytes, signature: bytes, series: int) -> bool:
        return self._blind.verify(pseudonym, signature, self._public_key, series)

    def _is_signed(self, message: bytes, signature: bytes, pseudonym: bytes) -> bool:
        return self._authority.suite.verify(message, signature, PublicKeys(pseudonym, b""))
