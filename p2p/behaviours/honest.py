"""The honest behaviour, the base class of attackers, and checks for their options."""

from math import inf
from typing import Generic

from numpy.random import Generator

from p2p.behaviours import Place
from p2p.handles import T, accepts_handles
from p2p.messages import Report


def fraction(name: str, value: float) -> float:
    """Return an option's value. Raises ValueError unless it is from 0 to 1."""
    if not 0 <= value <= 1:
        raise ValueError(f"{name} must be a fraction from 0 to 1, not {value}")
    return value


def within(name: str, value: float, least: float, most: float) -> None:
    """Raise ValueError unless an option's value is from `least` to `most`."""
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")


def one_of(name: str, value: str, *allowed: str) -> str:
    """Return an option's value. Raises ValueError unless it is allowed."""
    if value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(allowed)}, not {value!r}")
    return value


@accepts_handles
class Honest(Generic[T]):
    """Follows the protocol. The base of all other behaviours."""

    role = "honest"

    def __init__(self, rng: Generator) -> None:
        self.rng = rng

    def join(self, place: Place[T]) -> None:
        self.place = place

    def choose_name(self, untrusted: list[bool], now: float) -> int:
        return 0

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return values

    def keep(self, triplets: list[T], now: float) -> list[T]:
        return triplets

    def upload(self, triplets: list[T], now: float) -> list[T]:
        return triplets

    def report(self, report: Report, now: float) -> Report:
        return report


@accepts_handles
class Reinstaller(Honest[T]):
    """An honest phone that loses its storage once, just before its first visit from `at_s` on."""

    def __init__(self, rng: Generator, at_s: float = 21_600.0) -> None:
        super().__init__(rng)
        within("at_s", at_s, 0, 1e9)
        self.at_s = at_s
        self._has_lost = False

    def loses_storage_now(self, now: float) -> bool:
        is_due = now >= self.at_s and not self._has_lost
        self._has_lost |= is_due
        return is_due


class Attacker(Honest[T]):
    """Misbehaves on a share `rate` of its chances, from `from_s` until it reforms at `until_s`."""

    # For a subclass that does not call this constructor.
    rate = 1.0
    from_s = 0.0
    until_s = inf

    def __init__(self, rng: Generator, rate: float = 1.0, from_s: float = 0.0, until_s: float = inf) -> None:
        super().__init__(rng)
        self.rate = fraction("rate", rate)
        if not 0 <= from_s <= until_s:
            raise ValueError(f"from_s and until_s must have 0 <= from_s <= until_s, not {from_s} and {until_s}")
        self.from_s = from_s
        self.until_s = until_s

    def is_active(self, now: float) -> bool:
        """Tell whether the attack is on at this time."""
        return self.from_s <= now < self.until_s

    def strikes(self) -> bool:
        """Draw whether to take this chance."""
        return self.rng.random() < self.rate
