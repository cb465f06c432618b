"""Follows single readings from phone to phone, for the `Handed` and `Dropped` events. Most runs do without it."""

from collections import Counter
from typing import Generic

from experiments.engine.events import Dropped, EventBus, Handed
from experiments.engine.triplet_forms import TripletForm
from experiments.engine.truth import Truth
from p2p.handles import T


class ReadingTracer(Generic[T]):
    """Watches one phone's buffers: a `p2p.node.BufferWatcher`."""

    def __init__(self, phone: int, truth: Truth, form: TripletForm[T], events: EventBus) -> None:
        self._phone = phone
        self._phone_of = truth.phone_of
        self._form = form
        self._events = events
        self._given: list[T] = []
        self._has_received = False

    def _rows_of(self, triplets: list[T]) -> list[int]:
        return self._form.rows_of_ids(self._form.sealer_for(self._phone).ids_of(triplets))

    def gave(self, triplets: list[T], partner: int, now: float) -> None:
        self._given = triplets

    def received(self, triplets: list[T], kept: list[T], partner: int, now: float) -> None:
        self._has_received = True
        giver = self._phone_of[partner]
        if triplets:
            self._events.emit(Handed(now, giver, self._phone, self._rows_of(triplets)))
        if missing := _without(triplets, kept):
            self._events.emit(Dropped(now, self._phone, giver, self._rows_of(missing), "discarded"))

    def uploaded(self, due: list[T], sent: list[T], now: float) -> None:
        if missing := _without(due, sent):
            self._events.emit(Dropped(now, self._phone, None, self._rows_of(missing), "left out"))

    def end_meeting(self, other: "ReadingTracer[T]", now: float) -> None:
        """Report the triplets that either phone gave and the other never got."""
        for giver, taker in ((self, other), (other, self)):
            if giver._given and not taker._has_received:
                self._events.emit(Dropped(now, giver._phone, taker._phone, self._rows_of(giver._given), "link"))
            giver._given = []
            taker._has_received = False


def _without(triplets: list[T], kept: list[T]) -> list[T]:
    """Return the triplets that are not among those kept."""
    return [] if triplets == kept else list((Counter(triplets) - Counter(kept)).elements())
