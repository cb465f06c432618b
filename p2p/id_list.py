"""The public list of delivered triplet ids.

Every client downloads all of it, because asking for particular ids would show the server whose they are.
"""

import struct
from collections.abc import Mapping, Sequence

from msgspec import Struct

from p2p.errors import PeerError
from p2p.triplet import ID_BYTES

_HEAD = struct.Struct("<Q")
_BATCH = struct.Struct("<dI")


class IdList(Struct, frozen=True):
    """`arrivals` holds at least the ids since the client's last visit, each with the time when it arrived."""

    arrivals: Mapping[bytes, float]
    batches_seen: int
    wire_bytes: int


def wire_size(batches: int, ids: int) -> int:
    return _HEAD.size + batches * _BATCH.size + ids * ID_BYTES


def encode_id_list(batches: Sequence[tuple[float, bytes]], batches_seen: int) -> bytes:
    """Each batch is the time of one upload and its new ids, concatenated."""
    parts = [_BATCH.pack(time, len(ids) // ID_BYTES) + ids for time, ids in batches]
    return _HEAD.pack(batches_seen) + b"".join(parts)


def decode_id_list(data: bytes) -> IdList:
    arrivals: dict[bytes, float] = {}
    try:
        (batches_seen,) = _HEAD.unpack_from(data)
        at = _HEAD.size
        while at < len(data):
            time, count = _BATCH.unpack_from(data, at)
            first = at + _BATCH.size
            at = first + count * ID_BYTES
            if at > len(data):
                raise PeerError("the id list is cut short")
            arrivals.update((data[start : start + ID_BYTES], time) for start in range(first, at, ID_BYTES))
    except struct.error:
        raise PeerError("the id list is cut short") from None
    return IdList(arrivals, batches_seen, len(data))
