"""The id list in about 34 bits an id, for the custody scheme, together with the server's questions.

Each of the n ids is hashed to a bucket from 0 to n - 1 and a remainder of 32 bits. The remainders are sent in order of
their buckets, and a string of 2n bits tells how many lie in each (Elias-Fano coding). The size depends on n alone. An
id that is not on the list matches with a chance of 2^-32.

The hash is multiply-shift, which is strongly universal, and its key is drawn afresh for each answer. All ids are fixed
before that, so nobody can grind an id that will pass for a lost one.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from hashlib import shake_128
from typing import Generic

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from p2p.errors import PeerError
from p2p.handles import T
from p2p.id_list import Page, page_bytes
from p2p.messages import Count, Counter, Decoder, Question, bytes_size, encode
from p2p.triplet import ID_BYTES

_KEY_BYTES = 16
_WORDS = ID_BYTES // 4
_REMAINDER = np.dtype("<u4")


class CompactIdList(Struct, Generic[T], frozen=True):
    """The server's answer to an upload under custody. It covers what is new since the node's last visit."""

    listed: Callable[[Iterable[T]], set[T]]
    """Returns those of some ids that are on the list."""
    questions: list[Question]
    notices: Mapping[bytes, bytes]
    pages_seen: int
    id_bytes: int
    notice_bytes: int
    silent: list[int] = []
    """The nodes with which nobody is to swap until they have answered their questions."""


class _Encoded(Struct, array_like=True):
    pages_seen: Counter
    key: bytes
    bucket_bits: bytes
    remainders: bytes
    questions: list[Question]
    notice_pages: list[Page]
    silent: list[Count]


_decode = Decoder(_Encoded)


def encode_compact(
    pages: Sequence[Page], pages_seen: int, questions: list[Question], silent: Sequence[int] = ()
) -> bytes:
    """Encode the ids and notices on these pages, the whole list's length, one node's questions, and who is silent."""
    key = os.urandom(_KEY_BYTES)
    joined = b"".join(page.ids for page in pages)
    count = len(joined) // ID_BYTES
    values = np.sort(_hashed(joined, key, count))
    bits = np.zeros(2 * count, np.uint8)
    bits[(values >> np.uint64(32)).astype(np.intp) + np.arange(count)] = 1
    remainders = values.astype(_REMAINDER).tobytes()
    notice_pages = [page for page in pages if page.notices]
    return encode(
        _Encoded(pages_seen, key, np.packbits(bits).tobytes(), remainders, questions, notice_pages, list(silent))
    )


def compact_bytes(count: int, pages_seen: int, questions: list[Question], silent: Sequence[int] = ()) -> int:
    """Return the size of `encode_compact`'s answer for so many ids and no notices."""
    empty = len(encode(_Encoded(pages_seen, bytes(_KEY_BYTES), b"", b"", questions, [], list(silent))))
    return empty - 2 * bytes_size(0) + bytes_size((2 * count + 7) // 8) + bytes_size(count * _REMAINDER.itemsize)


def decode_compact(data: bytes) -> CompactIdList[bytes]:
    """Undo `encode_compact`. Raises PeerError for damaged data."""
    encoded = _decode(data)
    ones = np.flatnonzero(np.unpackbits(np.frombuffer(encoded.bucket_bits, np.uint8)))
    count = len(ones)
    if len(encoded.remainders) != count * _REMAINDER.itemsize:
        raise PeerError("the compact id list has not one remainder for each id")
    buckets = (ones - np.arange(count)).astype(np.uint64)
    values = buckets << np.uint64(32) | np.frombuffer(encoded.remainders, _REMAINDER)

    def listed(ids: Iterable[bytes]) -> set[bytes]:
        wanted = list(ids)
        found = np.isin(_hashed(b"".join(wanted), encoded.key, count), values)
        return {id_ for id_, is_found in zip(wanted, found.tolist(), strict=True) if is_found}

    notices = {tag: notice for page in encoded.notice_pages for tag, notice in page.notices.items()}
    id_bytes = compact_bytes(count, encoded.pages_seen, encoded.questions, encoded.silent)
    notice_bytes = sum(page_bytes(page)[1] for page in encoded.notice_pages)
    return CompactIdList(listed, encoded.questions, notices, encoded.pages_seen, id_bytes, notice_bytes, encoded.silent)


def _hashed(joined_ids: bytes, key: bytes, buckets: int) -> NDArray[np.uint64]:
    """Return each id's bucket in the upper 32 bits, and its remainder in the lower."""
    factors = np.frombuffer(shake_128(key).digest(2 * 8 * (_WORDS + 1)), "<u8").reshape(_WORDS + 1, 2)
    words = np.frombuffer(joined_ids, "<u4").reshape(-1, _WORDS).astype(np.uint64)
    shift = np.uint64(32)
    first, second = ((words @ factors[:-1] + factors[-1]) >> shift).T
    values: NDArray[np.uint64] = (first * np.uint64(buckets)) >> shift << shift | second
    return values
