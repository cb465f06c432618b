"""The phone's side of SHIELD+: it signs each reading under a pseudonym, and renews that once a period.

A renewal starts at the first visit of a period, and goes through the five calls of `messages` in order. The call in
`state.pending` is repeated until it is answered, so a lost reply or a restart loses nothing. The old pseudonym signs
the readings until the new one is open.
"""

from collections.abc import Mapping

from msgspec import Struct, structs

from p2p.apps import Call, Host
from p2p.apps.shield.messages import (
    MAX_CLASSES,
    Carry,
    Close,
    Enquire,
    Envelope,
    Issue,
    Open,
    Step,
    Terms,
    certificate_series,
    signed_reading,
    signed_step,
    token_series,
)
from p2p.crypto import Keys
from p2p.crypto.blind import blind_suite_named
from p2p.errors import LocalError, PeerError
from p2p.messages import Decoder, encode
from p2p.triplet import Reading

_decode_terms = Decoder(Terms)


class Renewal(Struct):
    """The next pseudonym, while it is being made. Node stores hold it, under these field names."""

    terms: Terms
    keys: Keys
    unblinder: bytes  # for the blind signature that is awaited
    certificate: bytes = b""
    carried: int = 0  # the old pseudonym's reputation class


class ShieldState(Struct):
    """All that the app remembers. Node stores hold it, under these field names."""

    keys: Keys | None = None  # of the pseudonym in use
    period: int = -1  # for which that was issued
    renewal: Renewal | None = None
    pending: Step | None = None
    enquired: float = -1.0  # when the terms last came


class ShieldApp:
    """The `App` that signs readings under a pseudonym, which lasts for `pseudonym_s`."""

    def __init__(self, host: Host, pseudonym_s: float) -> None:
        self.state = ShieldState()
        self._host = host
        self._pseudonym_s = pseudonym_s
        self._blind = blind_suite_named(host.crypto)

    @property
    def alias(self) -> int | bytes:
        """The pseudonym in use, or the node's number until it has one."""
        return self.state.keys.public.sign if self.state.keys else self._host.identity.certificate.node

    def annotate(self, reading: Reading) -> Reading:
        """Attach the pseudonym and its signature on the reading, once there is a pseudonym."""
        if (keys := self.state.keys) is None:
            return reading
        signature = self._host.suite.sign(signed_reading(reading.time, reading.x, reading.y, reading.value), keys)
        return structs.replace(reading, attachment=keys.public.sign + signature)

    def read(self, notices: Mapping[bytes, bytes], now: float) -> None:
        """Do nothing, since SHIELD+ posts no notices."""

    def next_call(self, now: float) -> Call | None:
        """Return the pending step of a renewal, and start one if a new period has begun."""
        state = self.state
        # A phone whose clock is ahead of the server's asks once, and again at its next visit.
        if state.pending is None and now // self._pseudonym_s > state.period and now != state.enquired:
            state.pending = Enquire()
        if (step := state.pending) is None:
            return None
        if isinstance(step, Enquire | Issue):
            return Call(encode(Envelope(step)))
        keys = state.renewal.keys if state.renewal and isinstance(step, Open) else state.keys
        assert keys is not None
        return Call(encode(Envelope(step, self._host.suite.sign(signed_step(step), keys))), anonymous=True)

    def answer(self, reply: bytes, now: float) -> None:
        """Take in the reply to the pending step, and move on to the next. Raises `PeerError` if it is not valid."""
        state = self.state
        if isinstance(state.pending, Enquire):
            state.pending = self._begin_renewal(_decode_terms(reply))
            state.enquired = now
        elif state.renewal is None:
            raise LocalError("a reply came without a call")
        else:
            state.pending = self._continue_renewal(state.renewal, reply)

    def _begin_renewal(self, terms: Terms) -> Issue | None:
        """Make the next pseudonym and ask for its certificate, unless the server's period is still the old one."""
        if terms.period <= self.state.period:
            return None
        keys = self._host.suite.new_keys()
        blinded = self._blind.blind(keys.public.sign, terms.public, certificate_series(terms.period, terms.returning))
        self.state.renewal = Renewal(terms, keys, blinded.unblinder)
        return Issue(terms.period, blinded.request)

    def _continue_renewal(self, renewal: Renewal, reply: bytes) -> Step | None:
        """Take in the reply to the pending step, and return the step after it, or None at the end."""
        state = self.state
        terms = renewal.terms
        match state.pending:
            case Issue():
                renewal.certificate = self._unblind(renewal, reply, certificate_series(terms.period, terms.returning))
                return Close(state.keys.public.sign) if state.keys else _opening(renewal, token=b"")
            case Close(old_pseudonym):
                if len(reply) != 1 or reply[0] >= MAX_CLASSES:
                    raise PeerError("the server's reply is not a reputation class")
                renewal.carried = reply[0]
                series = token_series(terms.period, renewal.carried)
                blinded = self._blind.blind(renewal.keys.public.sign, terms.public, series)
                renewal.unblinder = blinded.unblinder
                return Carry(old_pseudonym, terms.period, blinded.request)
            case Carry():
                token = self._unblind(renewal, reply, token_series(terms.period, renewal.carried))
                return _opening(renewal, token)
            case _:  # Open
                state.keys = renewal.keys
                state.period = terms.period
                state.renewal = None
                return None

    def _unblind(self, renewal: Renewal, reply: bytes, series: int) -> bytes:
        """Return the server's signature on the new pseudonym. Raises `PeerError` unless it is valid in this series."""
        pseudonym = renewal.keys.public.sign
        signature = self._blind.finalize(pseudonym, reply, renewal.unblinder, renewal.terms.public, series)
        if signature is None:
            raise PeerError("the server's blind signature is not valid")
        return signature


def _opening(renewal: Renewal, token: bytes) -> Open:
    """Return the last call of a renewal."""
    return Open(
        key=renewal.keys.public.sign,
        period=renewal.terms.period,
        returning=renewal.terms.returning,
        certificate=renewal.certificate,
        carried=renewal.carried,
        token=token,
    )
