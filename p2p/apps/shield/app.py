"""Signs each reading under the current pseudonym, and renews that at the first visit of each period.

The call in `state.pending` is repeated until it is answered, so a lost reply or a restart loses nothing.
"""

from collections.abc import Mapping

from msgspec import Struct, structs

from p2p.apps import Call, Host
from p2p.apps.shield.messages import (
    MOST_CLASSES,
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
    """The next pseudonym, while it is being made."""

    terms: Terms
    keys: Keys
    unblinder: bytes
    certificate: bytes = b""
    carried: int = 0


class ShieldState(Struct):
    keys: Keys | None = None
    period: int = -1
    renewal: Renewal | None = None
    pending: Step | None = None
    enquired: float = -1.0


class ShieldApp:
    def __init__(self, host: Host, pseudonym_s: float) -> None:
        self.state = ShieldState()
        self._host = host
        self._pseudonym_s = pseudonym_s
        self._blind = blind_suite_named(host.crypto)

    @property
    def alias(self) -> int | bytes:
        return self.state.keys.public.sign if self.state.keys else self._host.identity.certificate.node

    def annotate(self, reading: Reading) -> Reading:
        if (keys := self.state.keys) is None:
            return reading
        signature = self._host.suite.sign(signed_reading(reading.time, reading.x, reading.y, reading.value), keys)
        return structs.replace(reading, attachment=keys.public.sign + signature)

    def read(self, notices: Mapping[bytes, bytes], now: float) -> None:
        """SHIELD+ posts no notices."""

    def next_call(self, now: float) -> Call | None:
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
        state = self.state
        if isinstance(state.pending, Enquire):
            state.pending = self._begin(_decode_terms(reply))
            state.enquired = now
        elif state.renewal is None:
            raise LocalError("a reply came without a call")
        else:
            state.pending = self._continue(state.renewal, reply)

    def _begin(self, terms: Terms) -> Step | None:
        if terms.period <= self.state.period:
            return None
        keys = self._host.suite.new_keys()
        blinded = self._blind.blind(keys.public.sign, terms.public, certificate_series(terms.period, terms.returning))
        self.state.renewal = Renewal(terms, keys, blinded.unblinder)
        return Issue(terms.period, blinded.request)

    def _continue(self, renewal: Renewal, reply: bytes) -> Step | None:
        state, terms, key = self.state, renewal.terms, renewal.keys.public.sign
        token = b""
        match state.pending:
            case Issue():
                renewal.certificate = self._unblind(renewal, reply, certificate_series(terms.period, terms.returning))
                if state.keys:
                    return Close(state.keys.public.sign)
            case Close(old):
                if len(reply) != 1 or reply[0] >= MOST_CLASSES:
                    raise PeerError("the server's reply is not a reputation class")
                blinded = self._blind.blind(key, terms.public, token_series(terms.period, reply[0]))
                renewal.carried, renewal.unblinder = reply[0], blinded.unblinder
                return Carry(old, terms.period, blinded.request)
            case Carry():
                token = self._unblind(renewal, reply, token_series(terms.period, renewal.carried))
            case _:
                state.keys, state.period, state.renewal = renewal.keys, terms.period, None
                return None
        return Open(key, terms.period, terms.returning, renewal.certificate, renewal.carried, token)

    def _unblind(self, renewal: Renewal, reply: bytes, series: int) -> bytes:
        key, public = renewal.keys.public.sign, renewal.terms.public
        signature = self._blind.finalize(key, reply, renewal.unblinder, public, series)
        if signature is None:
            raise PeerError("the server's blind signature is not valid")
        return signature
