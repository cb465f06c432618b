"""Droppers that choose what to drop, so as to leave little evidence, or evidence against others."""

from collections.abc import Sequence
from itertools import count, islice
from math import inf

from numpy.random import Generator

from p2p.behaviours import Place
from p2p.behaviours.honest import Attacker, one_of, within
from p2p.handles import T, accepts_handles
from p2p.settings import Rules
from p2p.tickets import deadline_of, hops_of

# A deadline further off than this share of the longest hold belongs to a triplet that has only just set out.
_FRESH_SHARE_OF_HOLD = 0.8


def victims_of(place: Place[T], victims: int) -> frozenset[int]:
    """Return the victims of a whole group: so many nodes, with the lowest numbers outside it."""
    group = {place.number, *place.accomplices}
    return frozenset(islice((node for node in count() if node not in group), victims))


@accepts_handles
class VictimPicker(Attacker[T]):
    """Drops only what its `victims` hand over, so that their complaints look like slander."""

    role = "victim-picker"

    def __init__(
        self, rng: Generator, rate: float = 1.0, victims: int = 5, from_s: float = 0.0, until_s: float = inf
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        within("victims", victims, 1, 1e6)
        self._victim_count = victims

    def join(self, place: Place[T]) -> None:
        super().join(place)
        self.victims = victims_of(place, self._victim_count)

    def keep(self, triplets: list[T], now: float, partner: int = -1) -> list[T]:
        if partner not in self.victims or not self.is_active(now):
            return triplets
        return [triplet for triplet in triplets if not self.strikes()]


@accepts_handles
class BatchDropper(Attacker[T]):
    """Discards whole batches, so that few partners see a loss. `rate` is the share of its exchanges."""

    role = "batch-dropper"

    def __init__(self, rng: Generator, rate: float = 0.03, from_s: float = 0.0, until_s: float = inf) -> None:
        super().__init__(rng, rate, from_s, until_s)

    def keep(self, triplets: list[T], now: float) -> list[T]:
        return [] if triplets and self.is_active(now) and self.strikes() else triplets


@accepts_handles
class UploadDropper(Attacker[T]):
    """Hands on all that it gets, but leaves a share of others' triplets out of its uploads."""

    role = "upload-dropper"

    def upload(self, triplets: list[T], now: float) -> list[T]:
        if not self.is_active(now):
            return triplets
        are_own = self.place.are_own(triplets)
        return [triplet for triplet, is_own in zip(triplets, are_own, strict=True) if is_own or not self.strikes()]


@accepts_handles
class TicketDropper(Attacker[T]):
    """Drops only the triplets whose ticket makes that safest. Without tickets, all are alike to it.

    It may `pick` the "fresh" ones, which few givers will miss, or those on their "last-hop", whose cases take longest.
    """

    role = "ticket-dropper"

    def __init__(
        self,
        rng: Generator,
        rules: Rules,
        rate: float = 1.0,
        pick: str = "fresh",
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        self.pick = one_of("pick", pick, "fresh", "last-hop")
        self._fresh_s = _FRESH_SHARE_OF_HOLD * rules.upload.max_hold_s

    def keep(self, triplets: list[T], now: float, batch_tickets: Sequence[int] = ()) -> list[T]:
        if not self.is_active(now):
            return triplets
        are_safe = [self._is_safe(ticket, now) for ticket in batch_tickets] or [True] * len(triplets)
        return [
            triplet for triplet, is_safe in zip(triplets, are_safe, strict=True) if not (is_safe and self.strikes())
        ]

    def _is_safe(self, ticket: int, now: float) -> bool:
        return deadline_of(ticket) > now + self._fresh_s if self.pick == "fresh" else hops_of(ticket) <= 1


@accepts_handles
class TakeAndRun(Attacker[T]):
    """Takes a share `rate` of its batches without signing for them, and discards those.

    With `copies` it passes them on instead, so that they travel twice once their giver has taken them back.
    """

    role = "take-and-run"

    def __init__(
        self, rng: Generator, rate: float = 1.0, copies: bool = False, from_s: float = 0.0, until_s: float = inf
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        self.copies = copies
        self._runs = False

    def keep(self, triplets: list[T], now: float) -> list[T]:
        self._runs = bool(triplets) and self.is_active(now) and self.strikes()
        return [] if self._runs and not self.copies else triplets

    def withhold_receipt(self, now: float) -> bool:
        return self._runs
