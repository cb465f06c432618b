"""The two forms of a run's triplets, each with its sealers, its opener and its way back to the ground truth.

`SealedTriplets` are bytes. `TripletHandles` are numbers that stand in for them, in modelled runs where nobody looks
inside one (see `p2p.handles`). There, a reading's row in the samples serves as its nonce, its plaintext, its first
triplet and that triplet's id. A later seal of the same reading gets a number past the last row.
"""

import itertools
import struct
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np
from msgspec.structs import asdict

from experiments.engine.events import UNKNOWN_READING
from experiments.engine.truth import Truth
from experiments.scenario.schema import Scenario
from p2p.crypto import SEAL_OVERHEAD, PublicKeys, Suite
from p2p.handles import Handle, T, is_safe_with_handles
from p2p.messages import bytes_size
from p2p.sealer import Sealed, Sealer, SuiteSealer
from p2p.triplet import ID_BYTES, LazyReadings, Reading, nonce_in
from server.opener import Opener, SuiteOpener
from server.setup import Authority


class TripletForm(Protocol[T]):
    """All that differs between a run on bytes and a run on handles."""

    @property
    def opener(self) -> Opener[T]: ...

    def sealer_for(self, phone: int) -> Sealer[T]:
        """Return the sealer that this phone uses under all its identities."""

    def rows_of_plaintexts(self, plaintexts: Iterable[T]) -> list[int]: ...

    def rows_of_ids(self, ids: list[T]) -> list[int]:
        """Return the reading in the triplet of each id, or `UNKNOWN_READING`."""


def can_use_handles(scenario: Scenario, classes: Iterable[type]) -> bool:
    """Tell whether a run may use handles, given the classes of all its parts that are shown triplets or nonces."""
    return scenario.run.crypto == "modelled" and all(map(is_safe_with_handles, classes)) and _has_sane_levels(scenario)


def _has_sane_levels(scenario: Scenario) -> bool:
    """The server refuses an absurd value as it unpacks a triplet's bytes, so a run with such values needs bytes."""
    sections = [asdict(scenario.field), asdict(scenario.attackers), *(group.options for group in scenario.groups)]
    levels = [value for section in sections for name, value in section.items() if name.endswith("_db")]
    return bool((np.abs(np.hstack(levels)) < 1e100).all())


class SealedTriplets:
    """Triplets as bytes. Only if they are `traced` does it remember which reading each holds."""

    def __init__(self, truth: Truth, authority: Authority, reading_bytes: int, traced: bool) -> None:
        self.opener = SuiteOpener(authority.suite, authority.keys)
        self._truth = truth
        sealer_class = _RememberingSealer if traced else SuiteSealer
        self._sealer = sealer_class(authority.suite, authority.keys.public, reading_bytes)

    def sealer_for(self, phone: int) -> Sealer[bytes]:
        return self._sealer

    def rows_of_plaintexts(self, plaintexts: Iterable[bytes]) -> list[int]:
        return self._truth.rows_of(list(map(nonce_in, plaintexts)))

    def rows_of_ids(self, ids: list[bytes]) -> list[int]:
        assert isinstance(self._sealer, _RememberingSealer)
        known = self._sealer.nonce_of_id
        return [self._truth.rows_of([known[key]])[0] if key in known else UNKNOWN_READING for key in ids]


class _RememberingSealer(SuiteSealer):
    """A sealer that notes the nonce inside each triplet."""

    def __init__(self, suite: Suite, server: PublicKeys, reading_bytes: int) -> None:
        super().__init__(suite, server, reading_bytes)
        self.nonce_of_id: dict[bytes, bytes] = {}

    def seal(self, plaintexts: Sequence[bytes]) -> Sealed[bytes]:
        sealed = super().seal(plaintexts)
        self.nonce_of_id.update(zip(sealed.ids, map(nonce_in, plaintexts), strict=True))
        return sealed


class TripletHandles:
    """Triplets as numbers. It knows what each stands for, and so is the server's `Opener` too."""

    key_type = "i8"

    def __init__(self, truth: Truth, reading_bytes: int) -> None:
        truth.nonces_are_rows = True
        samples = truth.samples
        self.triplet_bytes = ID_BYTES + SEAL_OVERHEAD + reading_bytes
        self.larger: dict[Handle, int] = {}
        """The sizes of the triplets that have an attachment."""
        self._sealers = [_HandleSealer(self, first_row) for first_row in samples.first[:-1].tolist()]
        self._columns = samples.columns()
        self._false_values = truth.false_values
        # Readings that the apps have changed are kept until they are first opened.
        self._annotated: dict[int, Reading] = {}
        self._unused_handles = itertools.count(len(samples.time))
        self._row_of_reseal: dict[Handle, int] = {}

    @property
    def opener(self) -> Opener[Handle]:
        return self

    def sealer_for(self, phone: int) -> Sealer[Handle]:
        return self._sealers[phone]

    def rows_of_plaintexts(self, plaintexts: Iterable[Handle]) -> list[int]:
        return list(plaintexts)

    def rows_of_ids(self, ids: list[Handle]) -> list[int]:
        return list(map(self._row_of_reseal.get, ids, ids))

    def keep_annotated(self, rows: Sequence[int], readings: list[Reading]) -> None:
        """Remember what the apps have made of these readings."""
        for row, reading in zip(rows, readings, strict=True):
            self._annotated[row] = reading
            if reading.attachment:
                self.larger[row] = self.triplet_bytes + len(reading.attachment)

    def reseal(self, rows: Sequence[int]) -> list[Handle]:
        """Return a fresh handle for each of these readings."""
        handles = list(itertools.islice(self._unused_handles, len(rows)))
        for handle, row in zip(handles, rows, strict=True):
            self._row_of_reseal[handle] = row
            if row in self.larger:
                self.larger[handle] = self.larger[row]
        return handles

    def verify_ids(self, triplets: list[Handle]) -> tuple[list[Handle], list[Handle]]:
        return triplets, triplets

    def open(self, seals: list[Handle]) -> Sequence[Reading]:
        return LazyReadings(self.rows_of_ids(seals), self._readings)

    def _readings(self, rows: list[int]) -> list[Reading]:
        """Make the readings of these rows. A second copy lacks what the apps added, as only its nonce counts."""
        times, xs, ys, measured = self._columns
        recorded = self._false_values.get
        annotated = self._annotated
        return [
            annotated.pop(row)
            if row in annotated
            else Reading(row, times[row], xs[row], ys[row], recorded(row, measured[row]))
            for row in rows
        ]

    def join(self, ids: Collection[Handle]) -> bytes:
        return _page_layout(len(ids)).pack(*ids)

    def split(self, joined: bytes) -> Iterable[Handle]:
        return _page_layout(len(joined) // ID_BYTES).unpack(joined)


@lru_cache(256)
def _page_layout(ids: int) -> struct.Struct:
    """Lay out so many handles, padded to the length of as many real ids."""
    return struct.Struct(f"{ids}q{ids * (ID_BYTES - 8)}x")


class _HandleSealer:
    """One phone's `Sealer` of handles. It gives out the rows of the phone's samples in turn."""

    def __init__(self, handles: TripletHandles, first_row: int) -> None:
        self._handles = handles
        self._next_row = first_row
        self._usual_bytes = bytes_size(handles.triplet_bytes)

    def new_nonces(self, count: int) -> Sequence[Handle]:
        self._next_row += count
        return list(range(self._next_row - count, self._next_row))

    def seal_bare(
        self,
        nonces: Sequence[Handle],
        times: Sequence[float],
        xs: Sequence[float],
        ys: Sequence[float],
        values: Sequence[float],
    ) -> Sealed[Handle]:
        rows = list(nonces)
        return Sealed(rows, rows, rows)

    def seal_annotated(self, nonces: Sequence[Handle], readings: list[Reading]) -> Sealed[Handle]:
        self._handles.keep_annotated(nonces, readings)
        rows = list(nonces)
        return Sealed(rows, rows, rows)

    def seal(self, plaintexts: Sequence[Handle]) -> Sealed[Handle]:
        handles = self._handles.reseal(plaintexts)
        return Sealed(plaintexts, handles, handles)

    def ids_of(self, triplets: list[Handle]) -> list[Handle]:
        return triplets.copy()

    def are_intact(self, triplets: list[Handle]) -> bool:
        return True

    def encode_id(self, id_: Handle) -> bytes:
        return self._handles.join([id_])

    def decode_id(self, data: bytes) -> Handle:
        (id_,) = self._handles.split(data)
        return id_

    def total_bytes(self, triplets: Collection[Handle]) -> int:
        return sum(self._handles.larger.get(handle, self._handles.triplet_bytes) for handle in triplets)

    def list_bytes(self, triplets: list[Handle]) -> int:
        length = len(triplets)
        length_prefix = 1 if length < 16 else 3 if length < 1 << 16 else 5
        size = length_prefix + length * self._usual_bytes
        if larger := self._handles.larger:
            for triplet_bytes in filter(None, map(larger.get, triplets)):
                size += bytes_size(triplet_bytes) - self._usual_bytes
        return size
