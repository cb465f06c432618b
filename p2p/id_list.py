"""The public list of delivered triplet ids, and of the scorers' notices.

The list grows by one page per upload or round of scoring. Every node downloads all pages that it has not seen,
because asking for particular entries would show the server whose they are.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic

from msgspec import Struct

from p2p.errors import PeerError
from p2p.handles import T
from p2p.messages import Counter, Decoder, encode
from p2p.triplet import ID_BYTES


class Page(Struct, array_like=True, gc=False):
    """The ids that one upload brought, concatenated, or the notices of one round of scoring."""

    time: float
    ids: bytes
    notices: dict[bytes, bytes]


class IdList(Struct, Generic[T], frozen=True):
    """The server's answer to an upload. It holds at least what is new since the node's last visit."""

    arrivals: Mapping[T, float]
    """When each id first reached the server."""
    notices: Mapping[bytes, bytes]
    pages_seen: int
    """The length of the whole list, from which the node reads on next time."""
    id_bytes: int
    notice_bytes: int


class _Pages(Struct, array_like=True):
    pages_seen: Counter
    pages: list[Page]


_decode_pages = Decoder(_Pages)


def encode_id_list(pages: Sequence[Page], pages_seen: int) -> bytes:
    """Encode the pages that a node has not seen, and the length of the whole list."""
    return encode(_Pages(pages_seen, list(pages)))


def page_bytes(page: Page) -> tuple[int, int]:
    """Return the page's size on the wire, as bytes of the id list and bytes of notices."""
    size = len(encode(page))
    return (0, size) if page.notices else (size, 0)


def decode_id_list(data: bytes) -> IdList[bytes]:
    """Undo `encode_id_list`. Raises PeerError for damaged data."""
    decoded = _decode_pages(data)
    return id_list_of(decoded.pages, decoded.pages_seen, split_ids)


def split_ids(joined: bytes) -> Iterable[bytes]:
    """Cut a page's concatenated ids apart."""
    if len(joined) % ID_BYTES:
        raise PeerError("the id list holds part of an id")
    return (joined[at : at + ID_BYTES] for at in range(0, len(joined), ID_BYTES))


def id_list_of(pages: Sequence[Page], pages_seen: int, split: Callable[[bytes], Iterable[T]]) -> IdList[T]:
    """Gather pages into one list, with `split` to cut their ids apart."""
    arrivals: dict[T, float] = {}
    notices: dict[bytes, bytes] = {}
    # A replayed id is listed again. Its first arrival counts.
    for page in reversed(pages):
        arrivals |= dict.fromkeys(split(page.ids), page.time)
    for page in pages:
        notices.update(page.notices)
    sizes = [page_bytes(page) for page in pages]
    return IdList(arrivals, notices, pages_seen, sum(ids for ids, _ in sizes), sum(rest for _, rest in sizes))
