"""Attackers that dodge the server's questions on their own: by silence, by an excuse, or by lying low."""

from collections.abc import Sequence
from math import inf

from numpy.random import Generator

from p2p.behaviours.evaders import Evader
from p2p.behaviours.honest import one_of, within
from p2p.behaviours.spammer import ERROR_DB
from p2p.handles import T, accepts_handles
from p2p.messages import CustodyReport, Question, Report
from p2p.settings import DAY_S


@accepts_handles
class Silent(Evader[T]):
    """Drops or spams, and `withholds` its "visits", or only its "answers" and its account of its swaps."""

    role = "silent"

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        attack: str = "drop",
        withholds: str = "visits",
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, attack, error_db, from_s, until_s)
        self.withholds = one_of("withholds", withholds, "visits", "answers")

    def skip_visit(self, now: float, held: int) -> bool:
        return self.withholds == "visits" and self.is_active(now)

    def report(self, report: Report, now: float) -> Report:
        if self.is_active(now):
            report.statements = []
            report.settlements = []
            if isinstance(report, CustodyReport):
                report.answers = []
        return report


@accepts_handles
class Amnesiac(Evader[T]):
    """Drops or spams, and claims to have lost its storage whenever it has no answer.

    If it `quits`, it behaves from its first claim on, as only that one is believed. Where swaps are reported, it has
    lost its account of them at every visit.
    """

    role = "amnesiac"

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        attack: str = "drop",
        quits: bool = False,
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, attack, error_db, from_s, until_s)
        self.quits = quits

    def report(self, report: Report, now: float) -> Report:
        if isinstance(report, CustodyReport):
            report.storage_lost = None in report.answers
            if report.storage_lost and self.quits:
                self.until_s = min(self.until_s, now)
        elif self.is_active(now):
            report.statements = []
        return report


@accepts_handles
class Lurker(Evader[T]):
    """Hides its spam among the false alarms: it pauses while more than `traces_per_day` have ended with it.

    It knows, because those are the questions that it cannot answer. Where nobody asks, it never pauses.
    """

    role = "lurker"

    def __init__(
        self,
        rng: Generator,
        rate: float = 0.05,
        traces_per_day: float = 6.0,
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, "spam", error_db, from_s, until_s)
        within("traces_per_day", traces_per_day, 0, 1e6)
        self.traces_per_day = traces_per_day
        self._traced = 0

    def is_active(self, now: float) -> bool:
        return super().is_active(now) and self._traced <= self.traces_per_day * now / DAY_S

    def report(self, report: Report, now: float, asked: Sequence[Question] = ()) -> Report:
        if isinstance(report, CustodyReport):
            answered = zip(asked, report.answers, strict=True)
            self._traced += sum(question.kind == "spam" and answer is None for question, answer in answered)
        return report
