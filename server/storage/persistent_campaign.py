"""A campaign that outlives its process.

Invariants:
- An answer is given only once its request is on disk.
- A campaign that may hold more than the log is thrown away before anybody sees it, and rebuilt from the log.
- Time never runs backwards, and a refused request does not move it.
"""

from collections import Counter
from collections.abc import Callable

from p2p.errors import PeerError
from server.campaign import Campaign
from server.intake import Delivery
from server.storage.errors import WriteFailed
from server.storage.log import Entry, Route, decode_keys, digest_of, perform
from server.storage.replay import Replay
from server.storage.store import Store

_SPARE_BYTES = 1 << 18


class PersistentCampaign:
    def __init__(self, store: Store, build: Callable[[], Campaign]) -> None:
        self.store = store
        self._room_wanted = 0
        self._build = build
        self._delivery: Delivery | None = None
        self._campaign: Campaign | None = self._rebuild()

    @property
    def campaign(self) -> Campaign:
        if self._campaign is None:
            self._campaign = self._rebuild()
        return self._campaign

    def check_writable(self) -> None:
        """After a failed write, try one of its size. Otherwise each request to a full disk would cost a rebuild."""
        if self._room_wanted:
            self.store.try_room(self._room_wanted)
            self._room_wanted = 0

    def submit(self, route: Route, body: bytes, now: float) -> bytes:
        self.check_writable()
        campaign = self.campaign
        try:
            answer = self._perform(campaign, route, body, max(now, self.time))
        except PeerError:
            raise
        except BaseException as error:
            self._campaign = None
            if isinstance(error, WriteFailed):
                self._room_wanted = 3 * len(body) + _SPARE_BYTES
            raise
        return campaign.intake.log.encoded_since(answer) if isinstance(answer, int) else answer

    def _perform(self, campaign: Campaign, route: Route, body: bytes, now: float) -> bytes | int:
        members, self._delivery = len(campaign.members), None
        answer = perform(campaign, route, body, now)
        joined = campaign.register(decode_keys(body)) if len(campaign.members) > members else None
        if joined or route != "register":
            entry = Entry(self.totals["requests"] + 1, now, route, body, digest_of(answer))
            self.store.append(entry, joined, self._delivery)
            self._count(entry)
        return answer

    def _rebuild(self) -> Campaign:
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

    def _count(self, entry: Entry) -> None:
        self.time, self.totals["requests"] = entry.time, entry.serial
        if got := self._delivery:
            self.totals.update(uploads=1, triplets=got.uploaded, readings=len(got.readings), spam=int(got.spam))
