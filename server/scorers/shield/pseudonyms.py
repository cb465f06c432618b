"""The paper's Reputation and Pseudonym Manager.

Invariants:
- A member gets one pseudonym per period, and a pseudonym gets one token for an heir, once its reputation is frozen.
- A token is a signature on the heir's key, so it fits no other pseudonym. An account is opened once.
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
from server.scorers.shield.reputation import Reputations
from server.scorers.shield.settings import ShieldSettings
from server.setup import Authority


class Account(Struct):
    opened: Open
    closed_at: float = inf
    final_class: int | None = None
    carried: Carry | None = None


class PseudonymManager:
    def __init__(self, authority: Authority, settings: ShieldSettings, reputations: Reputations) -> None:
        self._authority, self._settings, self._reputations = authority, settings, reputations
        self._blind = blind_suite_named(authority.crypto)
        self._first_period: dict[int, int] = {}
        self._last_issue: dict[int, Issue] = {}
        self._accounts: dict[bytes, Account] = {}

    @cached_property
    def _secret(self) -> bytes:
        return self._authority.secret("shield", lambda: self._blind.new_key(self._settings.key_bits))

    @cached_property
    def _public(self) -> bytes:
        return self._blind.public_key(self._secret)

    def author(self, attachment: bytes, time: float, x: float, y: float, value: float) -> bytes | None:
        """The pseudonym that signed this reading, if it was valid at the reading's time."""
        key, given = attachment[:KEY_BYTES], self._settings
        if (account := self._accounts.get(key)) is None:
            return None
        start = account.opened.period * given.pseudonym_s
        in_time = start <= time <= min(account.closed_at, start + given.pseudonym_s + given.overlap_s)
        signed = messages.signed_reading(time, x, y, value)
        return key if in_time and self._is_signed(signed, attachment[KEY_BYTES:], key) else None

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        envelope = messages.decode_envelope(body)
        step, period = envelope.step, int(now // self._settings.pseudonym_s)
        if isinstance(step, Issue | Carry | Open) and step.period > period:
            raise PeerError(f"period {step.period} has not begun")
        if isinstance(step, Enquire | Issue):
            if node is None:
                raise PeerError("only a member who signs the call gets a pseudonym")
            if isinstance(step, Issue):
                return self._issue(node, step)
            return encode(Terms(self._public, period, self._first_period.get(node, period) < period))
        if not self._is_signed(messages.signed_step(step), envelope.signature, step.key):
            raise PeerError("the call is not signed by its pseudonym")
        if isinstance(step, Open):
            return self._open(step)
        if (account := self._accounts.get(step.key)) is None:
            raise PeerError("no such pseudonym was opened")
        return self._close(account, now) if isinstance(step, Close) else self._carry(account, step)

    def _issue(self, node: int, step: Issue) -> bytes:
        last = self._last_issue.get(node)
        if last and step != last and step.period <= last.period:
            raise PeerError(f"this member already has a pseudonym for period {last.period}")
        first = self._first_period.get(node, step.period)
        answer = self._sign(step.request, certificate_series(step.period, first < step.period))
        self._first_period[node], self._last_issue[node] = first, step
        return answer

    def _close(self, account: Account, now: float) -> bytes:
        if account.final_class is None:
            account.closed_at, account.final_class = now, self._reputations.cloaked(account.opened.key)
        return bytes([account.final_class])

    def _carry(self, account: Account, step: Carry) -> bytes:
        if account.final_class is None or step.period <= account.opened.period:
            raise PeerError("a reputation is carried from a closed pseudonym to a later period")
        if account.carried not in (None, step):
            raise PeerError("this reputation was already carried over")
        answer = self._sign(step.request, token_series(step.period, account.final_class))
        account.carried = step
        return answer

    def _open(self, step: Open) -> bytes:
        if account := self._accounts.get(step.key):
            if account.opened != step:
                raise PeerError("this pseudonym is already open")
            return b""
        verify, classes = self._blind.verify, self._settings.classes
        if not verify(step.key, step.certificate, self._public, certificate_series(step.period, step.returning)):
            raise PeerError("the pseudonym's certificate is not valid")
        # Whoever had a pseudonym before and shows no token starts at the bottom, or bad reputations would be shed.
        reputation = classes[0] if step.returning else self._settings.initial
        if step.token:
            series = token_series(step.period, step.carried)
            if step.carried >= len(classes) or not verify(step.key, step.token, self._public, series):
                raise PeerError("the reputation token is not valid")
            reputation = classes[step.carried]
        self._accounts[step.key] = Account(step)
        self._reputations.start(step.key, reputation)
        return b""

    def _sign(self, request: bytes, series: int) -> bytes:
        if (answer := self._blind.sign(request, self._secret, series)) is None:
            raise PeerError("the blinded request does not fit the key")
        return answer

    def _is_signed(self, message: bytes, signature: bytes, key: bytes) -> bool:
        return self._authority.suite.verify(message, signature, PublicKeys(key, b""))
