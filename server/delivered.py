"""The public list, page by page."""

from p2p.id_list import IdList, Page, encode_id_list, page_bytes


class DeliveredLog:
    def __init__(self) -> None:
        self.arrivals: dict[bytes, float] = {}
        self._notices: dict[bytes, bytes] = {}
        self._pages: list[Page] = []
        self._bytes_before = [(0, 0)]

    def add(self, ids: list[bytes], now: float) -> None:
        if ids:
            self.arrivals.update(dict.fromkeys(ids, now))
            self._append(Page(now, b"".join(ids), {}))

    def post(self, notices: dict[bytes, bytes], now: float) -> None:
        if notices:
            self._notices.update(notices)
            self._append(Page(now, b"", notices))

    def _append(self, page: Page) -> None:
        (ids, notices), (more_ids, more_notices) = self._bytes_before[-1], page_bytes(page)
        self._pages.append(page)
        self._bytes_before.append((ids + more_ids, notices + more_notices))

    def shared_since(self, pages_seen: int) -> IdList:
        """What `encoded_since` would decode to, without a copy for each client in the same process."""
        total = len(self._pages)
        before, after = self._bytes_before[min(pages_seen, total)], self._bytes_before[total]
        return IdList(self.arrivals, self._notices, total, after[0] - before[0], after[1] - before[1])

    def encoded_since(self, pages_seen: int) -> bytes:
        return encode_id_list(self._pages[pages_seen:], len(self._pages))
