"""The ids that have reached the server, in the batches in which they came."""

from p2p.id_list import IdList, encode_id_list, wire_size


class DeliveredLog:
    def __init__(self) -> None:
        self.arrivals: dict[bytes, float] = {}
        self._batches: list[tuple[float, bytes]] = []
        self._ids_before = [0]

    def add(self, ids: list[bytes], now: float) -> None:
        if ids:
            self.arrivals.update(dict.fromkeys(ids, now))
            self._batches.append((now, b"".join(ids)))
            self._ids_before.append(self._ids_before[-1] + len(ids))

    def shared_since(self, batches_seen: int) -> IdList:
        """What `encoded_since` would decode to, without a copy for each client in the same process."""
        total = len(self._batches)
        first = min(batches_seen, total)
        return IdList(self.arrivals, total, wire_size(total - first, self._ids_before[-1] - self._ids_before[first]))

    def encoded_since(self, batches_seen: int) -> bytes:
        return encode_id_list(self._batches[batches_seen:], len(self._batches))
