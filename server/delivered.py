"""The server's end of the public id list: it remembers every delivered id, and serves the list page by page."""

from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf
from typing import Generic

from p2p.compact_ids import CompactIdList, compact_bytes, encode_compact
from p2p.handles import T
from p2p.id_list import IdList, Page, encode_id_list, id_list_of, page_bytes
from p2p.messages import Question
from p2p.triplet import ID_BYTES
from server.compacting_map import RECENT_S, CompactingMap
from server.opener import Opener

_NO_NOTICES: dict[bytes, bytes] = {}


class DeliveredLog(Generic[T]):
    """The ids of all delivered triplets and the scorers' notices, in the order in which they came."""

    def __init__(self, opener: Opener[T]) -> None:
        self._opener = opener
        # When each id first arrived. Of a packed id it is only known that it did.
        self._ids = CompactingMap[T, float](opener.key_type, value_type=bool)
        self._notices: dict[bytes, bytes] = {}
        self._pages: list[Page] = []
        # Running sums by page, so that the size of any stretch is one subtraction.
        self._id_bytes_before = array("q", [0])
        self._notice_bytes_before = array("q", [0])
        self._ids_before = array("q", [0])
        self._listed_again: dict[T, float] = {}
        self._released = 0

    def add(self, ids: Sequence[T], now: float) -> Collection[T]:
        """List these ids on a new page. Return those that had not been listed before, each once."""
        self._ids.compact(now)
        while self._listed_again and self._listed_again[oldest := next(iter(self._listed_again))] < now - RECENT_S:
            del self._listed_again[oldest]
        self._ids.unpack(ids)
        arrivals = self._ids.recent
        new = dict.fromkeys(ids, now)
        if new:
            self._append(Page(now, self._opener.join(new), _NO_NOTICES))
        for id_ in new.keys() & arrivals.keys():
            del new[id_]
            self._listed_again.pop(id_, None)
            self._listed_again[id_] = now
        arrivals |= new
        return new

    def first_arrival(self, id_: T) -> float | None:
        """Return when an id first arrived, or None. For one that has been packed, that is a time long ago."""
        self._ids.unpack([id_])
        return self._ids.recent.get(id_)

    def post(self, notices: dict[bytes, bytes], now: float) -> None:
        """Publish the scorers' notices on a new page."""
        if notices:
            self._notices.update(notices)
            self._append(Page(now, b"", notices))

    def _append(self, page: Page) -> None:
        id_bytes, notice_bytes = page_bytes(page)
        self._pages.append(page)
        self._ids_before.append(self._ids_before[-1] + len(page.ids) // ID_BYTES)
        self._id_bytes_before.append(self._id_bytes_before[-1] + id_bytes)
        self._notice_bytes_before.append(self._notice_bytes_before[-1] + notice_bytes)

    def encoded_since(self, pages_seen: int) -> bytes:
        """Return the list from that page on, as it is sent to a node."""
        return encode_id_list(self._pages[pages_seen:], len(self._pages))

    def shared_since(self, pages_seen: int) -> IdList[T]:
        """Return what `encoded_since` would decode to, without making a copy for each node in the same process."""
        total = len(self._pages)
        arrivals: Mapping[T, float] = self._ids.recent
        if self._is_far_back(pages_seen):
            arrivals = id_list_of(self._pages[pages_seen:], total, self._opener.split).arrivals
        first = min(pages_seen, total)
        id_bytes = self._id_bytes_before[total] - self._id_bytes_before[first]
        notice_bytes = self._notice_bytes_before[total] - self._notice_bytes_before[first]
        return IdList(arrivals, self._notices, total, id_bytes, notice_bytes)

    def encoded_compact_since(self, pages_seen: int, questions: list[Question], silent: Sequence[int] = ()) -> bytes:
        """Return the compact list from that page on, as it is sent to a node with its questions."""
        return encode_compact(self._pages[pages_seen:], len(self._pages), questions, silent)

    def shared_compact_since(
        self, pages_seen: int, questions: list[Question], silent: Sequence[int] = ()
    ) -> CompactIdList[T]:
        """Return what `encoded_compact_since` would decode to, without hashing every id for each node."""
        full = self.shared_since(pages_seen)
        total = len(self._pages)
        since = self._pages[pages_seen].time if pages_seen < total else inf
        arrivals = full.arrivals
        again = self._listed_again

        def listed(ids: Iterable[T]) -> set[T]:
            known = filter(arrivals.__contains__, ids)
            return {id_ for id_ in known if arrivals[id_] >= since or again.get(id_, -inf) >= since}

        count = self._ids_before[total] - self._ids_before[min(pages_seen, total)]
        id_bytes = compact_bytes(count, total, questions, silent)
        return CompactIdList(listed, questions, full.notices, total, id_bytes, full.notice_bytes, list(silent))

    def _is_far_back(self, pages_seen: int) -> bool:
        """Tell whether a node has been away for so long that it may need ids that are packed by now."""
        return pages_seen < len(self._pages) and self._pages[pages_seen].time < self._pages[-1].time - RECENT_S / 2

    def release(self, pages_seen: int) -> None:
        """Free the ids on pages that every node has seen. A later newcomer has nothing to look for there."""
        for page in self._pages[self._released : pages_seen]:
            page.ids = b""
        self._released = max(self._released, pages_seen)
