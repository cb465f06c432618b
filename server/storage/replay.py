"""Brings a fresh campaign to the state that a store's log describes.

New and logged requests reach the campaign through the same function, `apply_request`, so the two cannot drift apart.
"""

from collections.abc import Iterator
from hashlib import sha256

from p2p.crypto import PublicKeys
from p2p.errors import PeerError
from p2p.messages import Decoder, encode
from server.campaign import Campaign
from server.storage.errors import StoreError
from server.storage.store import LogEntry, Route, Store

decode_keys = Decoder(PublicKeys)


def apply_request(campaign: Campaign, route: Route, body: bytes, now: float) -> bytes | int:
    """Hand a request to the campaign, and return its answer. Raises PeerError if the campaign refuses it.

    For an upload, the answer is only the number of the page from which its sender wants the id list.
    """
    if route == "register":
        return encode(campaign.register(decode_keys(body)))
    if route == "upload":
        return campaign.upload(body, now)
    if route == "report":
        return campaign.report(body, now)
    return campaign.scorer_request(body, route == "anonymous", now)


def digest_of(answer: bytes | int) -> bytes:
    """Return the short hash of an answer that the log keeps."""
    return sha256(encode(answer)).digest()[:8]


class Replay:
    """A fresh campaign beside its log. Attach observers to `campaign`, and then `apply` each of `entries` in order."""

    def __init__(self, store: Store, campaign: Campaign) -> None:
        self.campaign = campaign
        self.differing = 0
        """How many answers differ from the logged ones, as when a rule has changed or a plug-in draws from the OS."""
        self._store = store

    def entries(self) -> Iterator[LogEntry]:
        """Yield the logged requests, oldest first."""
        return self._store.entries()

    def apply(self, entry: LogEntry) -> None:
        """Hand a logged request to the campaign. Raises StoreError if the campaign refuses it."""
        try:
            answer = apply_request(self.campaign, entry.route, entry.body, entry.time)
        except PeerError as error:
            raise StoreError(
                f"{self._store.folder}: logged request {entry.serial} is now refused ({error}). "
                "Restore the store from a backup, or the plug-ins with which it was written."
            ) from error
        self.differing += digest_of(answer) != entry.answer
