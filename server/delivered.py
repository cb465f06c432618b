"""The public list, page by page."""

from array import array
from collections.abc import Collection, Mapping, Sequence

from p2p.id_list import IdList, Page, encode_id_list, id_list_of, page_bytes
from server.compacting_map import RECENT_S, CompactingMap
from server.opener import Opener

_NO_NOTICES: dict[bytes, bytes] = {}


class DeliveredLog:
    def __init__(self, opener: Opener) -> None:
        self._opener = opener
        # When each id first arrived. Of a packed id it is only known that it did.
        self._ids = CompactingMap[float](opener.key_type, value_type=bool)
        self._notices: dict[bytes, bytes] = {}
        self._pages: list[Page] = []
        self._id_bytes_before, self._notice_bytes_before = array("q", [0]), array("q", [0])
        self._released = 0

    def add(self, ids: Sequence[bytes], now: float) -> Collection[bytes]:
        """List these ids, and give those that had not been listed before, each once."""
        self._ids.age(now)
        self._ids.recall(ids)
        arrivals, new = self._ids.recent, dict.fromkeys(ids, now)
        if new:
            self._append(Page(now, self._opener.join(new), _NO_NOTICES))
        for id_ in new.keys() & arrivals.keys():
            del new[id_]
        arrivals |= new
        return new

    def post(self, notices: dict[bytes, bytes], now: float) -> None:
        if notices:
            self._notices.update(notices)
            self._append(Page(now, b"", notices))

    def _append(self, page: Page) -> None:
        ids, notices = page_bytes(page)
        self._pages.append(page)
        self._id_bytes_before.append(self._id_bytes_before[-1] + ids)
        self._notice_bytes_before.append(self._notice_bytes_before[-1] + notices)

    def shared_since(self, pages_seen: int) -> IdList:
        """What `encoded_since` would decode to, without a copy for each client in the same process."""
        total = len(self._pages)
        arrivals: Mapping[bytes, float] = self._ids.recent
        if pages_seen < total and self._pages[pages_seen].time < self._pages[-1].time - RECENT_S / 2:
            arrivals = id_list_of(self._pages[pages_seen:], total, self._opener.split).arrivals
        first, ids, notices = min(pages_seen, total), self._id_bytes_before, self._notice_bytes_before
        return IdList(arrivals, self._notices, total, ids[total] - ids[first], notices[total] - notices[first])

    def release(self, pages_seen: int) -> None:
        """Free the ids on pages that every client has seen. A later newcomer has nothing to look for there."""
        for page in self._pages[self._released : pages_seen]:
            page.ids = b""
        self._released = max(self._released, pages_seen)

    def encoded_since(self, pages_seen: int) -> bytes:
        return encode_id_list(self._pages[pages_seen:], len(self._pages))
