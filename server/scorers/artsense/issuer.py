"""The server's four keys, each with one purpose: certificates, tokens, blinded ids and hidden feedback."""

import hmac
import os
from functools import lru_cache

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.coupons import lock
from p2p.crypto import KEY_BYTES, Keys
from p2p.crypto.blind import blind_suite_named
from p2p.errors import PeerError
from p2p.messages import Decoder, encode
from server.scorers.artsense.formulas import FEEDBACK
from server.setup import Authority


class Issuer:
    """Keeps no records. A blind signature's series is its task, so none can be saved up for another."""

    def __init__(self, authority: Authority, key_bits: int) -> None:
        suite = self._suite = authority.suite
        blind = self._blind = blind_suite_named(authority.crypto)
        self._keys = Decoder(Keys)(authority.secret("artsense certificates", lambda: encode(suite.new_keys())))
        self._token_secret = authority.secret("artsense tokens", lambda: blind.new_key(key_bits))
        self._id_secret = authority.secret("artsense blinded ids", lambda: blind.new_key(key_bits))
        self._feedback_secret = authority.secret("artsense feedback", lambda: os.urandom(KEY_BYTES))
        self.token_key = blind.public_key(self._token_secret)
        self.id_key = blind.public_key(self._id_secret)
        # Many hold the same certificate and feedback.
        self._level_certificate = lru_cache(1024)(self._sign_level)
        self._hidden = lru_cache(1024)(self._hide)
        # A named one comes back within hours, to be redeemed.
        self._named_certificate = lru_cache(16384)(self._sign_named)

    def sign_token(self, application: wire.Application) -> bytes:
        token = self._blind.sign(application.blinded_token, self._token_secret, application.task)
        if token is None:
            raise PeerError(f"the blinded token for task {application.task} is damaged")
        return token

    def grant(self, node: int, task: int, level: float, token: bytes) -> wire.Grant:
        return wire.Grant(self._named_certificate(node, task, level), self._level_certificate(task, level), token)

    def is_genuine(self, credential: wire.Credential) -> bool:
        task = credential.certificate.task
        return self._certified(credential.certificate) and self._blind.verify(
            credential.serial, credential.token, self.token_key, task
        )

    def coupon(self, credential: wire.Credential, feedback_class: int) -> bytes | None:
        """Locked for the credential's holder. None if the blinded id is not one."""
        certificate = credential.certificate
        signed = self._blind.sign(credential.blinded_id, self._id_secret, certificate.task)
        if signed is None:
            return None
        hidden = self._hidden(certificate.task, certificate.level)[feedback_class]
        return lock(wire.Coupon(signed, hidden), credential, self._suite)

    def feedback_in(self, redemption: wire.Redemption) -> float | None:
        """The first of the four checks: None unless every part is ours."""
        named, anonymous = redemption.certificate, redemption.feedback.certificate
        expected = self._named_certificate(named.node, named.task, named.level)
        if not (
            hmac.compare_digest(named.signature, expected.signature)
            and self._certified(anonymous)
            and self._blind.verify(encode(named), redemption.signature, self.id_key, named.task)
        ):
            return None
        for feedback, hidden in zip(FEEDBACK, self._hidden(anonymous.task, anonymous.level), strict=True):
            if hmac.compare_digest(hidden, redemption.feedback.hidden):
                return feedback
        return None

    def _certified(self, certificate: wire.LevelCertificate) -> bool:
        # Ed25519 is deterministic, so its signer can check by signing again, which is cheaper than verifying.
        expected = self._level_certificate(certificate.task, certificate.level)
        return hmac.compare_digest(certificate.signature, expected.signature)

    def _sign_named(self, node: int, task: int, level: float) -> wire.NamedCertificate:
        signature = self._suite.sign(encode(("artsense named", node, task, level)), self._keys)
        return wire.NamedCertificate(node, task, level, signature)

    def _sign_level(self, task: int, level: float) -> wire.LevelCertificate:
        return wire.LevelCertificate(task, level, self._suite.sign(encode(("artsense level", task, level)), self._keys))

    def _hide(self, task: int, level: float) -> list[bytes]:
        """A keyed hash of each feedback. Randomised encryption would let the server recognise a coupon."""
        return [hmac.digest(self._feedback_secret, encode((task, level, value)), "sha256") for value in FEEDBACK]
