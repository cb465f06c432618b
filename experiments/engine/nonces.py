"""Finds readings by their nonces, in bulk."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.scenario.errors import InputError
from p2p.triplet import NONCE_BYTES, nonces_of, unpack

_AT_ONCE = 100_000


class NonceTable:
    """A dict would cost five times the memory, and a cache miss per reading."""

    def __init__(self, rows: int) -> None:
        self._nonces = bytearray(NONCE_BYTES * rows)
        self._order: NDArray[np.int32] | None = None

    def put(self, first_row: int, nonces: Sequence[bytes]) -> None:
        self._nonces[NONCE_BYTES * first_row : NONCE_BYTES * (first_row + len(nonces))] = b"".join(nonces)
        self._order = None

    def join(self, nonces: Sequence[bytes]) -> bytes:
        return b"".join(nonces)

    def rows_in(self, plaintexts: list[bytes]) -> NDArray[np.int32]:
        return self.rows_of(self.join(nonces_of(unpack(plaintexts))))

    def rows_of(self, joined_nonces: bytes | bytearray) -> NDArray[np.int32]:
        (heads, tails), sought = _halves(self._nonces).T, _halves(joined_nonces)
        if self._order is None:
            self._order = heads.argsort().astype(np.int32)
        heads, rows = heads[self._order], np.empty(len(sought), np.int32)
        for start in range(0, len(sought), _AT_ONCE):
            # Searching in order stays in the cache.
            rest = start + sought[start : start + _AT_ONCE, 0].argsort()
            places = heads.searchsorted(sought[rest, 0])
            while len(rest):
                if places.max() == len(heads) or (heads[places] != sought[rest, 0]).any():
                    raise InputError("a plug-in broke the protocol: a reading turned up that no phone has sensed")
                rows[rest] = self._order[places]
                # Nonces that share their first half lie side by side.
                is_wrong = tails[rows[rest]] != sought[rest, 1]
                rest, places = rest[is_wrong], places[is_wrong] + 1
        return rows


class RowNonces:
    """With tokens, a reading's nonce and its plaintext are its row."""

    def put(self, first_row: int, nonces: Sequence[Any]) -> None:
        pass

    def join(self, nonces: Sequence[Any]) -> bytes:
        return struct.pack(f"{len(nonces)}i", *nonces)

    def rows_in(self, plaintexts: list[Any]) -> NDArray[np.int32]:
        return np.array(plaintexts, np.int32)

    def rows_of(self, joined_nonces: bytes | bytearray) -> NDArray[np.int32]:
        return np.frombuffer(joined_nonces, np.int32)


def _halves(nonces: bytes | bytearray) -> NDArray[np.uint64]:
    return np.frombuffer(nonces, np.uint64).reshape(-1, 2)
