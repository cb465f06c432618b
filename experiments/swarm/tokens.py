"""Numbers in place of triplets, for modelled runs in which nobody looks inside one.

A reading's row in the samples is its nonce, its plaintext, its first triplet and that triplet's id. A later seal of it
gets a number past the last row. Nodes and server take these for bytes: their rules only move, count and compare them.
"""

import struct
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import count, islice
from typing import Any

from experiments.scenario.schema import Scenario
from experiments.truth import Truth
from p2p import behaviours
from p2p.crypto import SEAL_OVERHEAD
from p2p.messages import encode
from p2p.sealer import Sealed
from p2p.triplet import ID_BYTES, LazyReadings, Reading
from server import spam

Token = Any


def tokens_will_do(scenario: Scenario) -> bool:
    """Scorers and their apps read a triplet's bytes, and a user's behaviour or spam check may."""
    return (
        scenario.run.crypto == "modelled"
        and not scenario.scoring.chosen
        and scenario.spam_check.name in (*spam.BUILT_IN, "oracle")
        and all(group.behaviour in (*behaviours.BUILT_IN, None) for group in scenario.groups)
    )


class Tokens:
    """What the tokens of one run stand for. It is the server's `Opener`."""

    key_type = "i8"

    def __init__(self, truth: Truth, reading_bytes: int) -> None:
        samples = truth.samples
        self.first_rows: list[int] = samples.first.tolist()
        self.triplet_bytes = ID_BYTES + SEAL_OVERHEAD + reading_bytes
        self._columns = samples.time.data, samples.x.data, samples.y.data, samples.measured.data
        self._false_values = truth.false_values
        self._unused = count(len(samples.time))
        self._row_of_reseal: dict[int, int] = {}

    def reseal(self, rows: Sequence[Token]) -> list[Token]:
        tokens = list(islice(self._unused, len(rows)))
        self._row_of_reseal.update(zip(tokens, rows, strict=True))
        return tokens

    def sound(self, triplets: list[Token]) -> tuple[list[Token], list[Token]]:
        return triplets, triplets

    def open(self, seals: list[Token]) -> Sequence[Reading]:
        """Each is opened once, since a replay is known by its id."""
        rows: list[Token] = list(map(self._row_of_reseal.pop, seals, seals))
        return LazyReadings(rows, self._readings)

    def _readings(self, rows: list[Token]) -> list[Reading]:
        (times, xs, ys, measured), recorded = self._columns, self._false_values.get
        return [Reading(row, times[row], xs[row], ys[row], recorded(row, measured[row])) for row in rows]

    def join(self, ids: Collection[Token]) -> bytes:
        return _page_layout(len(ids)).pack(*ids)

    def split(self, joined: bytes) -> Iterable[Token]:
        return _page_layout(len(joined) // ID_BYTES).unpack(joined)


@lru_cache(256)
def _page_layout(ids: int) -> struct.Struct:
    """As long as so many real ids."""
    return struct.Struct(f"{ids}q{ids * (ID_BYTES - 8)}x")


class TokenSealer:
    """One phone's `Sealer`, under all its names."""

    def __init__(self, tokens: Tokens, phone: int) -> None:
        self._tokens = tokens
        self._next_row = tokens.first_rows[phone]
        self._encoded_bytes = len(encode(bytes(tokens.triplet_bytes)))

    def seal_new(self, times: list[float], xs: Sequence[float], ys: Sequence[float], values: list[float]) -> Sealed:
        first = self._next_row
        self._next_row += len(times)
        rows: list[Token] = list(range(first, self._next_row))
        return rows, rows, rows, rows

    def seal(self, plaintexts: Sequence[Token]) -> tuple[list[Token], list[Token]]:
        tokens = self._tokens.reseal(plaintexts)
        return tokens, tokens

    def ids_of(self, triplets: list[Token]) -> list[Token]:
        return triplets

    def total_bytes(self, triplets: Collection[Token]) -> int:
        return len(triplets) * self._tokens.triplet_bytes

    def list_bytes(self, triplets: list[Token]) -> int:
        length = len(triplets)
        return (1 if length < 16 else 3 if length < 65_536 else 5) + length * self._encoded_bytes
