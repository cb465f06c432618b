"""A campaign that outlives its process.

Invariants:
- An answer is given only once its request is on disk.
- A campaign that may hold more than the log is thrown away before anybody sees it, and rebuilt from the log.
- Time never runs backwards, and a refused request does not move it.
"""

from collections import Counter
from collections.abc import Callable

from p2p.errors import PeerError
from p2p.messages import decode_request
from server.campaign import Campaign
from server.intake import Delivery
from server.storage.errors import WriteFailed
from server.storage.replay import Replay, apply_request, decode_keys, digest_of
from server.storage.store import LogEntry, Route, Store

# Room for the pages of SQLite's own that a write touches.
_SPARE_BYTES = 1 << 18


class PersistentCampaign:
    """A campaign whose requests are logged in a store. `build` makes the empty campaign that the log is replayed into.

    `time` is that of the last logged request. `totals` counts the requests, uploads, triplets, readings and spam so
    far. `differing` counts the logged requests that got another answer in the last replay.
    """

    def __init__(self, store: Store, build: Callable[[], Campaign]) -> None:
        self.store = store
        self._room_wanted = 0
        self._build = build
        self._delivery: Delivery | None = None
        self._campaign: Campaign | None = self._rebuild()

    @property
    def campaign(self) -> Campaign:
        """The campaign as the log describes it. If a request has failed, it is rebuilt first."""
        if self._campaign is None:
            self._campaign = self._rebuild()
        return self._campaign

    def check_writable(self) -> None:
        """Raise WriteFailed if a write has failed, and the disk still refuses one of its size.

        Without this trial, each request to a full disk would cost a rebuild.
        """
        if self._room_wanted:
            self.store.check_room(self._room_wanted)
            self._room_wanted = 0

    def submit(self, route: Route, body: bytes, now: float) -> bytes:
        """Apply a request, log it, and return the answer for its sender.

        Raises PeerError if it is refused, and WriteFailed if it cannot be logged. Either way, it leaves no trace.
        """
        self.check_writable()
        campaign = self.campaign
        try:
            answer = self._apply_and_log(campaign, route, body, max(now, self.time))
        except PeerError:
            # A refused request leaves the campaign as it was. After any other error, that is not known.
            raise
        except BaseException as error:
            self._campaign = None
            if isinstance(error, WriteFailed):
                self._room_wanted = 3 * len(body) + _SPARE_BYTES
            raise
        return campaign.encoded_id_list(decode_request(body).node, answer) if isinstance(answer, int) else answer

    def _apply_and_log(self, campaign: Campaign, route: Route, body: bytes, now: float) -> bytes | int:
        members_before = len(campaign.members)
        self._delivery = None
        answer = apply_request(campaign, route, body, now)
        # Registering known keys changes nothing, and gives their certificate. So only the first time is logged.
        joined = campaign.register(decode_keys(body)) if len(campaign.members) > members_before else None
        if joined or route != "register":
            entry = LogEntry(self.totals["requests"] + 1, now, route, body, digest_of(answer))
            self.store.append(entry, joined, self._delivery)
            self._count(entry)
        return answer

    def _rebuild(self) -> Campaign:
        """Replay the whole log into a fresh campaign, and count the totals again."""
        self.time = 0.0
        self.totals = Counter(requests=0, uploads=0, triplets=0, readings=0, spam=0)
        replay = Replay(self.store, self._build())
        replay.campaign.on_delivery.append(self._note_delivery)
        for entry in replay.entries():
            self._delivery = None
            replay.apply(entry)
            self._count(entry)
        self.differing = replay.differing
        return replay.campaign

    def _note_delivery(self, delivery: Delivery) -> None:
        self._delivery = delivery

    def _count(self, entry: LogEntry) -> None:
        """Add a logged request, and the upload that it may have delivered, to the totals."""
        self.time = entry.time
        self.totals["requests"] = entry.serial
        if delivery := self._delivery:
            self.totals.update(
                uploads=1, triplets=delivery.uploaded, readings=len(delivery.readings), spam=int(delivery.spam)
            )
