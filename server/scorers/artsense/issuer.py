"""Makes and checks everything that ARTSense's server signs.

The paper has one key for all purposes. But a key that signs blindly signs anything, a made-up certificate included, so
here there are four:

    certificates    Ed25519      RC_i and RC_0 (Eqs. 6 and 7)
    tokens          blind RSA    the right to make one report for one task
    blinded ids     blind RSA    the signature in a coupon (Eq. 9)
    feedback        HMAC         hides the feedback in a coupon, and binds it to a task and a level

A blind signature's series is its task, so none can be saved up for another task. Everything is deterministic, so a
repeated call gets the same bytes, and a certificate is checked by signing it again, which is cheaper than verifying.
"""

import hmac
import os
from functools import lru_cache

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.coupons import encrypt_coupon
from p2p.crypto import KEY_BYTES, Keys
from p2p.crypto.blind import blind_suite_named
from p2p.errors import PeerError
from p2p.messages import Decoder, encode
from server.scorers.artsense.formulas import FEEDBACK
from server.setup import Authority


class CredentialIssuer:
    """Holds the server's four keys. It keeps no records, so the caller decides who may have what."""

    def __init__(self, authority: Authority, key_bits: int) -> None:
        self._suite = authority.suite
        self._blind = blind_suite_named(authority.crypto)
        certificate_keys = authority.secret("artsense certificates", lambda: encode(self._suite.new_keys()))
        self._certificate_keys = Decoder(Keys)(certificate_keys)
        self._token_secret = authority.secret("artsense tokens", lambda: self._blind.new_key(key_bits))
        self._id_secret = authority.secret("artsense blinded ids", lambda: self._blind.new_key(key_bits))
        self._feedback_secret = authority.secret("artsense feedback", lambda: os.urandom(KEY_BYTES))
        self.token_key = self._blind.public_key(self._token_secret)
        self.id_key = self._blind.public_key(self._id_secret)
        # Many participants hold the same RC_0 and feedback, and an RC_i comes back within hours to be redeemed.
        self._level_certificate = lru_cache(1024)(self._sign_level_certificate)
        self._hidden_feedbacks = lru_cache(1024)(self._hide_feedbacks)
        self._named_certificate = lru_cache(16384)(self._sign_named_certificate)

    def sign_token(self, application: wire.Application) -> bytes:
        """Sign an application's blinded token. Raises `PeerError` if that does not fit the key."""
        token = self._blind.sign(application.blinded_token, self._token_secret, application.task)
        if token is None:
            raise PeerError(f"the blinded token for task {application.task} is damaged")
        return token

    def grant(self, node: int, task: int, level: float, token: bytes) -> wire.Grant:
        """Return the two certificates of a registration, together with its signed token."""
        return wire.Grant(self._named_certificate(node, task, level), self._level_certificate(task, level), token)

    def is_genuine(self, credential: wire.Credential) -> bool:
        """Tell whether a credential's certificate and token are both ours, and for the same task."""
        certificate = credential.certificate
        if not self._is_our_certificate(certificate):
            return False
        return self._blind.verify(credential.serial, credential.token, self.token_key, certificate.task)

    def coupon(self, credential: wire.Credential, feedback_class: int) -> bytes | None:
        """Return a coupon, encrypted for the credential's holder, or None if its blinded id does not fit the key."""
        certificate = credential.certificate
        signed_blinded_id = self._blind.sign(credential.blinded_id, self._id_secret, certificate.task)
        if signed_blinded_id is None:
            return None
        hidden = self._hidden_feedbacks(certificate.task, certificate.level)[feedback_class]
        return encrypt_coupon(wire.Coupon(signed_blinded_id, hidden), credential, self._suite)

    def verified_feedback(self, redemption: wire.Redemption) -> float | None:
        """Return the feedback in an unblinded coupon, or None unless every part is ours (the paper's first check)."""
        named = redemption.certificate
        anonymous = redemption.feedback.certificate
        expected = self._named_certificate(named.node, named.task, named.level)
        if not (
            hmac.compare_digest(named.signature, expected.signature)
            and self._is_our_certificate(anonymous)
            and self._blind.verify(encode(named), redemption.signature, self.id_key, named.task)
        ):
            return None
        for feedback, hidden in zip(FEEDBACK, self._hidden_feedbacks(anonymous.task, anonymous.level), strict=True):
            if hmac.compare_digest(hidden, redemption.feedback.hidden):
                return feedback
        return None

    def _is_our_certificate(self, certificate: wire.LevelCertificate) -> bool:
        expected = self._level_certificate(certificate.task, certificate.level)
        return hmac.compare_digest(certificate.signature, expected.signature)

    def _sign_named_certificate(self, node: int, task: int, level: float) -> wire.NamedCertificate:
        signature = self._suite.sign(encode(("artsense named", node, task, level)), self._certificate_keys)
        return wire.NamedCertificate(node, task, level, signature)

    def _sign_level_certificate(self, task: int, level: float) -> wire.LevelCertificate:
        signature = self._suite.sign(encode(("artsense level", task, level)), self._certificate_keys)
        return wire.LevelCertificate(task, level, signature)

    def _hide_feedbacks(self, task: int, level: float) -> list[bytes]:
        """Return a keyed hash of each value in `FEEDBACK`.

        The paper encrypts the feedback, but a randomised ciphertext would let the server recognise a coupon.
        """
        return [hmac.digest(self._feedback_secret, encode((task, level, value)), "sha256") for value in FEEDBACK]
