"""Attackers that report truthfully, and dodge the verdict: under other names, or by pausing."""

from math import inf
from typing import ClassVar

from numpy.random import Generator

from p2p.behaviours.dropper import Dropper
from p2p.behaviours.honest import one_of, within
from p2p.behaviours.spammer import ERROR_DB, Spammer
from p2p.handles import T, accepts_handles


class Evader(Spammer[T], Dropper[T]):
    """Drops or spams, as `attack` says."""

    scenario_options: ClassVar[dict[str, str]] = {}

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        attack: str = "drop",
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, error_db, from_s, until_s)
        self.attack = one_of("attack", attack, "drop", "spam")

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return super().record(times, values) if self.attack == "spam" else values

    def keep(self, triplets: list[T], now: float) -> list[T]:
        return super().keep(triplets, now) if self.attack == "drop" else triplets


@accepts_handles
class Rejoiner(Evader[T]):
    """Registers anew as soon as it sees its name marked untrusted."""

    role = "rejoiner"

    def choose_name(self, untrusted: list[bool], now: float) -> int:
        return len(untrusted) if untrusted[-1] and self.is_active(now) else len(untrusted) - 1


@accepts_handles
class Sybil(Evader[T]):
    """Moves on to the next of its `names` after each visit, so that each gathers only a part of the evidence.

    It skips those that are untrusted. If all are, it stays.
    """

    role = "sybil"

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        names: int = 4,
        attack: str = "drop",
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, attack, error_db, from_s, until_s)
        within("names", names, 1, 1000)
        self.names = names
        self._current = 0

    def choose_name(self, untrusted: list[bool], now: float) -> int:
        if self.is_active(now):
            in_turn = ((self._current + step) % self.names for step in range(1, self.names))
            self._current = next((n for n in in_turn if n == len(untrusted) or not untrusted[n]), self._current)
        return self._current


@accepts_handles
class OnOffDropper(Evader[T]):
    """Earns trust for `off_s`, spends it for `on_s`, and so on."""

    role = "on-off-dropper"

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        on_s: float = 7200.0,
        off_s: float = 14_400.0,
        attack: str = "drop",
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, attack, error_db, from_s, until_s)
        within("on_s", on_s, 1, 1e9)
        within("off_s", off_s, 0, 1e9)
        self.on_s = on_s
        self.off_s = off_s

    def is_active(self, now: float) -> bool:
        return super().is_active(now) and (now - self.from_s) % (self.off_s + self.on_s) >= self.off_s
