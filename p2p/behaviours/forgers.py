"""Groups that share their keys, and answer the server's questions with receipts that they make up.

A made-up receipt counts only if an honest node could hold it. So each member notes from when to when its trust tables
allowed a swap with each accomplice, and dates the receipt within that span. An accomplice that has been convicted since
is the best signer, as the case ends with it and costs nothing.

Where swaps are reported instead, they do the nearest thing: they report all that they gave each other as delivered.
"""

from collections.abc import Sequence
from math import inf

from msgspec import Struct
from numpy.random import Generator

from p2p.behaviours import Place
from p2p.behaviours.choosy_droppers import victims_of
from p2p.behaviours.evaders import Evader
from p2p.behaviours.honest import one_of, within
from p2p.behaviours.spammer import ERROR_DB
from p2p.forgery import Forger
from p2p.handles import T, accepts_handles
from p2p.identity import Identity
from p2p.messages import Case, CustodyReport, Proof, Question, Report
from p2p.receipts import Side
from p2p.settings import Rules
from p2p.tickets import MAX_HOPS, deadline_of, hops_of, make_ticket
from p2p.trust_table import Level, level_in


class _Alibi(Struct, frozen=True):
    """An accomplice that can sign a receipt, and a date that the server will accept."""

    signer: Identity
    time: float


@accepts_handles
class Circle(Evader[T]):
    """Drops or spams, and passes each question that it cannot answer on to an accomplice, until the hops run out."""

    role = "circle"
    shares_keys = True

    def __init__(
        self,
        rng: Generator,
        rules: Rules,
        rate: float = 1.0,
        attack: str = "drop",
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, attack, error_db, from_s, until_s)
        self.rules = rules
        self._last_visit = 0.0
        self._usable_from: dict[int, float] = {}
        self._usable_until: dict[int, float] = {}
        self._given: dict[tuple[int, float], int] = {}

    @property
    def forger(self) -> Forger[T]:
        assert self.place.forger is not None
        return self.place.forger

    def signing_phones(self) -> Sequence[int]:
        """Return the accomplices that may be made to sign."""
        return self.place.accomplices

    def report(self, report: Report, now: float, asked: Sequence[Question] = (), trust_table: bytes = b"") -> Report:
        if not isinstance(report, CustodyReport):
            return self._vouch_for_accomplices(report)
        for signer in self._usable_signers(trust_table):
            self._usable_from.setdefault(signer, self._last_visit)
            self._usable_until[signer] = now
        self._last_visit = now
        answered = zip(asked, report.answers, strict=True)
        report.answers = [answer or self._forge(question, trust_table) for question, answer in answered]
        return report

    def _vouch_for_accomplices(self, report: Report) -> Report:
        for statement in report.statements:
            if statement.given and statement.partner in self.place.accomplices:
                self._given[statement.partner, statement.time] = statement.given
        for settlement in report.settlements:
            settlement.delivered = self._given.pop((settlement.partner, settlement.time), settlement.delivered)
        return report

    def _signers(self) -> list[Identity]:
        others = (phone for phone in self.signing_phones() if phone != self.place.number)
        return [identity for phone in others for identity in self.forger.identities_of(phone)]

    def _usable_signers(self, table: bytes) -> list[int]:
        """Return the signers with which this table allows the swap that would excuse its attack."""
        least = Level.TRUSTED if self.attack == "drop" else Level.INDEFINITE
        numbers = [identity.certificate.node for identity in self._signers()]
        if not table:
            return [number for number in numbers if number in self.place.accomplices]
        return [number for number in numbers if number < len(table) and table[number] >= least]

    def _forge(self, question: Question, table: bytes) -> Proof | None:
        """Return a receipt that passes a question on, or None if no hop or no signer is left."""
        if question.ticket is None:
            ticket = make_ticket(question.time, 1)
        elif hops_of(question.ticket) == (0 if question.kind == "loss" else MAX_HOPS):
            return None
        else:
            ticket = question.ticket + (-1 if question.kind == "loss" else 1)
        if question.kind == "loss":
            alibis = self._alibis(question.time, deadline_of(ticket) - 1)
        else:
            alibis = self._alibis(min(deadline_of(ticket) - self.rules.upload.max_hold_s, question.time), question.time)
        if not alibis:
            return None
        convicted = [alibi for alibi in alibis if level_in(table, alibi.signer.certificate.node) == Level.UNTRUSTED]
        alibi = convicted[0] if convicted else self._pick(alibis, ticket)
        side: Side = "took" if question.kind == "loss" else "gave"
        return self.forger.prove(alibi.signer, side, self.place.number, question.id, ticket, alibi.time)

    def _alibis(self, earliest: float, latest: float) -> list[_Alibi]:
        """Return the signers that it could have swapped with between these times, each with the first such time."""
        alibis = []
        for signer in self._signers():
            number = signer.certificate.node
            time = max(earliest, self._usable_from.get(number, inf))
            if time <= min(latest, self._usable_until.get(number, -inf)):
                alibis.append(_Alibi(signer, time))
        return alibis

    def _pick(self, alibis: list[_Alibi], ticket: int) -> _Alibi:
        """Choose who is asked next, with this ticket."""
        return alibis[self.rng.integers(len(alibis))]


class _WithHelpers(Circle[T]):
    """A group whose first few members never misbehave themselves, and sign for all that the others do."""

    helpers = 1

    def signing_phones(self) -> Sequence[int]:
        return self.place.accomplices[: self.helpers]

    @property
    def is_helper(self) -> bool:
        return self.place.number in self.signing_phones()

    def is_active(self, now: float) -> bool:
        return super().is_active(now) and not self.is_helper

    def _forge(self, question: Question, table: bytes) -> Proof | None:
        return None if self.is_helper else super()._forge(question, table)


@accepts_handles
class Scapegoat(_WithHelpers[T]):
    """A group whose first `goats` take the blame, one name at a time. The others pause while no name can sign.

    A goat keeps `names` in stock, which serve their probation early, and registers another for each that is convicted.
    """

    role = "scapegoat"

    def __init__(
        self,
        rng: Generator,
        rules: Rules,
        rate: float = 1.0,
        attack: str = "drop",
        goats: int = 1,
        names: int = 4,
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rules, rate, attack, error_db, from_s, until_s)
        within("goats", goats, 1, 1e6)
        within("names", names, 1, 1000)
        self.helpers = goats
        self.names = names
        self._current = 0
        self._is_covered = True

    def is_active(self, now: float) -> bool:
        return super().is_active(now) and self._is_covered

    def choose_name(self, untrusted: list[bool], now: float, trust_table: bytes = b"") -> int:
        if not self.is_helper:
            self._is_covered = self.rules.custody is None or bool(self._usable_signers(trust_table))
            return 0
        clean = [name for name, is_untrusted in enumerate(untrusted) if not is_untrusted]
        if len(clean) < self.names:
            self._current = len(untrusted)
        else:
            self._current = next((name for name in clean if name > self._current), clean[0])
        return self._current

    def _pick(self, alibis: list[_Alibi], ticket: int) -> _Alibi:
        return alibis[0]


@accepts_handles
class Hoarder(_WithHelpers[T]):
    """Keeps what it drops, and uploads only the triplets that it is asked about.

    By then its own upload is overdue. So it says that it gave them to one of the group's first `sleepers`, which visit
    only every `sleep_s`, and for which they may still come in time. Where nobody asks, it delivers nothing.
    """

    role = "hoarder"

    def __init__(
        self,
        rng: Generator,
        rules: Rules,
        rate: float = 1.0,
        sleepers: int = 3,
        sleep_s: float = 43_200.0,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rules, rate, from_s=from_s, until_s=until_s)
        within("sleepers", sleepers, 0, 1e6)
        within("sleep_s", sleep_s, 1, 1e9)
        self.helpers = sleepers
        self.sleep_s = sleep_s
        self._hoard: dict[bytes, T] = {}
        self._wanted: list[T] = []

    def keep(self, triplets: list[T], now: float) -> list[T]:
        kept = super().keep(triplets, now)
        if self.rules.custody:
            self._hoard.update((self.forger.id_of(triplet), triplet) for triplet in set(triplets).difference(kept))
        return kept

    def skip_visit(self, now: float, held: int) -> bool:
        if not self.is_helper or not self.rules.custody:
            return False
        return self._waking(self.place.number, now - self.rules.upload.interval_s) > now

    def _waking(self, sleeper: int, time: float) -> float:
        """Return when a sleeper first wakes after this time. They take turns."""
        phase = (self.place.accomplices.index(sleeper) + 1) / self.helpers * self.sleep_s
        return time + self.sleep_s - (time - phase) % self.sleep_s

    def upload(self, triplets: list[T], now: float) -> list[T]:
        wanted = self._wanted
        self._wanted = []
        return triplets + wanted

    def report(self, report: Report, now: float, asked: Sequence[Question] = (), trust_table: bytes = b"") -> Report:
        self._wanted += [self._hoard.pop(question.id) for question in asked if question.id in self._hoard]
        return super().report(report, now, asked, trust_table)

    def _pick(self, alibis: list[_Alibi], ticket: int) -> _Alibi:
        return max(alibis, key=lambda alibi: self._waking(alibi.signer.certificate.node, deadline_of(ticket)))


@accepts_handles
class Flooder(Circle[T]):
    """Uses up the daily answers of its `target`.

    "self": it drops, and opens cases about made-up losses that go round the group, so that true ones have to wait. The
    group's first member takes the blame for them. "others": it spams, and hands over only to its `victims`, so that
    every trace leads through them.
    """

    role = "flooder"

    def __init__(
        self,
        rng: Generator,
        rules: Rules,
        rate: float = 1.0,
        target: str = "self",
        victims: int = 2,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        attack = "drop" if one_of("target", target, "self", "others") == "self" else "spam"
        super().__init__(rng, rules, rate, attack, from_s=from_s, until_s=until_s)
        within("victims", victims, 1, 1e6)
        self._victim_count = victims
        self._next_case = 0.0

    def join(self, place: Place[T]) -> None:
        super().join(place)
        self.victims = victims_of(place, self._victim_count)

    def choose_triplets(self, triplets: list[T], count: int, own: list[bool], partner: int = -1) -> list[T]:
        if self.attack == "drop":
            return triplets[:count]
        is_victim = partner in self.victims
        return [triplet for triplet, is_own in zip(triplets, own, strict=True) if is_own == is_victim][:count]

    def report(self, report: Report, now: float, asked: Sequence[Question] = (), trust_table: bytes = b"") -> Report:
        report = super().report(report, now, asked, trust_table)
        if isinstance(report, CustodyReport) and self.attack == "drop" and self.is_active(now):
            report.case = self._made_up_case(now) if now >= self._next_case else None
        return report

    def _made_up_case(self, now: float) -> Case | None:
        """Return a case about a fresh seal that it sends nowhere, dated so far back that it is due at once."""
        assert self.rules.custody is not None
        deadline = now - 2 * self.rules.upload.interval_s
        alibis = self._alibis(max(deadline - self.rules.upload.max_hold_s, 0.0), deadline)
        unsent = self.place.copy_delivered(1)
        if not alibis or not unsent:
            return None
        self._next_case = now + self.rules.custody.case_interval_s
        id_ = self.forger.id_of(unsent[0])
        ticket = make_ticket(deadline, MAX_HOPS)
        alibi = self._pick(alibis, ticket)
        return Case(id_, self.forger.prove(alibi.signer, "took", self.place.number, id_, ticket, alibi.time))

    def _pick(self, alibis: list[_Alibi], ticket: int) -> _Alibi:
        is_last_hop = hops_of(ticket) == (0 if self.attack == "drop" else MAX_HOPS)
        return alibis[0] if is_last_hop else super()._pick(alibis[1:] or alibis, ticket)
