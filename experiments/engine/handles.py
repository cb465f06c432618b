"""Numbers in place of triplets, for modelled runs in which nobody looks inside one.

A reading's row in the samples is its nonce, its plaintext, its first triplet and that triplet's id. A later seal of it
gets a number past the last row. Nodes and server take these for bytes: their rules only move, count and compare them.
"""

import itertools
import struct
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from msgspec.structs import asdict

from experiments.engine.truth import Truth
from experiments.scenario.schema import Scenario
from p2p import behaviours
from p2p.crypto import SEAL_OVERHEAD
from p2p.messages import encode
from p2p.sealer import Sealed
from p2p.triplet import ID_BYTES, LazyReadings, Reading, nonces_of
from server import scorers, spam

Token = Any


def can_use_handles(scenario: Scenario) -> bool:
    """A user's behaviour, spam check or scorer may look at a triplet's bytes, or at a nonce's."""
    return (
        scenario.run.crypto == "modelled"
        and all(name in scorers.BUILT_IN for name in scenario.scoring.chosen)
        and scenario.spam_check.name in (*spam.BUILT_IN, "oracle")
        and all(group.behaviour in (*behaviours.BUILT_IN, None) for group in scenario.groups)
        and _has_sane_levels(scenario)
    )


def _has_sane_levels(scenario: Scenario) -> bool:
    """The server refuses an absurd value as it unpacks the bytes."""
    sections = [asdict(scenario.field), asdict(scenario.attackers), *(group.options for group in scenario.groups)]
    levels = [value for section in sections for name, value in section.items() if name.endswith("_db")]
    return bool((np.abs(np.hstack(levels)) < 1e100).all())


class TripletHandles:
    """What the tokens of one run stand for. It is the server's `Opener`."""

    key_type = "i8"

    def __init__(self, truth: Truth, reading_bytes: int) -> None:
        samples = truth.samples
        self.first_rows: list[int] = samples.first.tolist()
        self.triplet_bytes = ID_BYTES + SEAL_OVERHEAD + reading_bytes
        self.larger: dict[int, int] = {}
        """By token, the bytes of a triplet with an attachment."""
        self._annotated: dict[int, Reading] = {}  # until they are first opened
        self._columns = samples.time.data, samples.x.data, samples.y.data, samples.measured.data
        self._false_values = truth.false_values
        self._unused = itertools.count(len(samples.time))
        self._row_of_reseal: dict[int, int] = {}

    def keep(self, rows: list[Token], readings: list[Reading]) -> None:
        self._annotated.update(zip(rows, readings, strict=True))
        for row, reading in zip(rows, readings, strict=True):
            if reading.attachment:
                self.larger[row] = self.triplet_bytes + len(reading.attachment)

    def reseal(self, rows: Sequence[Token]) -> list[Token]:
        tokens = list(itertools.islice(self._unused, len(rows)))
        self._row_of_reseal.update(zip(tokens, rows, strict=True))
        self.larger.update({new: self.larger[row] for new, row in zip(tokens, rows, strict=True) if row in self.larger})
        return tokens

    def sound(self, triplets: list[Token]) -> tuple[list[Token], list[Token]]:
        return triplets, triplets

    def open(self, seals: list[Token]) -> Sequence[Reading]:
        """Each is opened once, since a replay is known by its id."""
        rows: list[Token] = list(map(self._row_of_reseal.pop, seals, seals))
        return LazyReadings(rows, self._readings)

    def _readings(self, rows: list[Token]) -> list[Reading]:
        """A second copy comes without what the apps added, as only its nonce counts."""
        (times, xs, ys, measured), recorded, kept = self._columns, self._false_values.get, self._annotated
        return [
            kept.pop(row) if row in kept else Reading(row, times[row], xs[row], ys[row], recorded(row, measured[row]))
            for row in rows
        ]

    def join(self, ids: Collection[Token]) -> bytes:
        return _page_layout(len(ids)).pack(*ids)

    def split(self, joined: bytes) -> Iterable[Token]:
        return _page_layout(len(joined) // ID_BYTES).unpack(joined)


@lru_cache(256)
def _page_layout(ids: int) -> struct.Struct:
    """As long as so many real ids."""
    return struct.Struct(f"{ids}q{ids * (ID_BYTES - 8)}x")


class HandleSealer:
    """One phone's `Sealer`, under all its names."""

    def __init__(self, tokens: TripletHandles, phone: int) -> None:
        self._tokens = tokens
        self._next_row = tokens.first_rows[phone]
        self._encoded_bytes = _encoded_bytes(tokens.triplet_bytes)

    def new_nonces(self, count: int) -> list[Token]:
        self._next_row += count
        return list(range(self._next_row - count, self._next_row))

    def seal_bare(self, nonces: Token, *columns: Sequence[float]) -> Sealed:
        return nonces, nonces, nonces

    def seal_annotated(self, readings: list[Reading]) -> Sealed:
        rows = nonces_of(readings)
        self._tokens.keep(rows, readings)
        return rows, rows, rows

    def seal(self, plaintexts: Sequence[Token]) -> tuple[list[Token], list[Token]]:
        tokens = self._tokens.reseal(plaintexts)
        return tokens, tokens

    def ids_of(self, triplets: list[Token]) -> list[Token]:
        return triplets

    def total_bytes(self, triplets: Collection[Token]) -> int:
        return sum(self._tokens.larger.get(token, self._tokens.triplet_bytes) for token in triplets)

    def list_bytes(self, triplets: list[Token]) -> int:
        length, each, larger = len(triplets), self._encoded_bytes, self._tokens.larger
        size = (1 if length < 16 else 3 if length < 65_536 else 5) + length * each
        if larger:
            for triplet_bytes in filter(None, map(larger.get, triplets)):
                size += _encoded_bytes(triplet_bytes) - each
        return size


@lru_cache(256)
def _encoded_bytes(triplet_bytes: int) -> int:
    return len(encode(bytes(triplet_bytes)))
