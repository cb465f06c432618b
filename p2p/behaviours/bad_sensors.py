"""The faulty and hostile sensors of the data-trust papers. They relay and report honestly."""

from numpy.random import Generator

from p2p.behaviours.honest import Honest, fraction
from p2p.behaviours.spells import Spells
from p2p.handles import T, accepts_handles


@accepts_handles
class Offset(Honest[T]):
    """Adds a constant to every reading."""

    role = "offset"

    def __init__(self, rng: Generator, offset_db: float = 30.0) -> None:
        super().__init__(rng)
        self.offset_db = offset_db

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return [value + self.offset_db for value in values]


@accepts_handles
class Colluder(Honest[T]):
    """Reports the level that all colluders agreed on, wherever it is, so that their readings support each other."""

    role = "colluder"

    def __init__(self, rng: Generator, level_db: float = 30.0) -> None:
        super().__init__(rng)
        self.level_db = level_db

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return [self.level_db] * len(values)


@accepts_handles
class Noisy(Honest[T]):
    """Adds Gaussian noise."""

    role = "noisy"

    def __init__(self, rng: Generator, noise_db: float = 10.0) -> None:
        super().__init__(rng)
        self.noise_db = noise_db

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return [value + self.noise_db * self.rng.standard_normal() for value in values]


@accepts_handles
class OnOff(Offset[T]):
    """Decides anew in each period whether to add its offset. `nature` is the chance of a truthful period."""

    role = "on-off"

    def __init__(self, rng: Generator, nature: float = 0.5, offset_db: float = 30.0, period_s: float = 3600.0) -> None:
        super().__init__(rng, offset_db)
        self.spells = Spells(rng, 1 - fraction("nature", nature), period_s)

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return [value + self.offset_db * self.spells.is_on(time) for time, value in zip(times, values, strict=True)]


@accepts_handles
class Pocket(OnOff[T]):
    """A phone that spends a `share` of its periods in a pocket, which muffles it."""

    role = "pocket"

    def __init__(self, rng: Generator, share: float = 0.5, muffling_db: float = 20.0, period_s: float = 600.0) -> None:
        super().__init__(rng, 1 - fraction("share", share), -muffling_db, period_s)
