"""Brings a fresh campaign to the state that a store's log describes."""

from collections.abc import Iterator

from p2p.errors import PeerError
from server.campaign import Campaign
from server.storage.errors import StoreError
from server.storage.log import Entry, digest_of, perform
from server.storage.store import Store


class Replay:
    """Attach observers to `campaign`, and then `apply` each of `entries` in order."""

    def __init__(self, store: Store, campaign: Campaign) -> None:
        self.campaign = campaign
        self.differing = 0  # answers that are not what they were: a rule has changed, or a plug-in draws from the OS
        self._store = store

    def entries(self) -> Iterator[Entry]:
        return self._store.entries()

    def apply(self, entry: Entry) -> None:
        try:
            answer = perform(self.campaign, entry.route, entry.body, entry.time)
        except PeerError as error:
            raise StoreError(
                f"{self._store.folder}: logged request {entry.serial} is now refused ({error}). "
                "Restore the store from a backup, or the plug-ins with which it was written."
            ) from error
        self.differing += digest_of(answer) != entry.answer
