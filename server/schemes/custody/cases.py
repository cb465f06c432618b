"""Follows single triplets from receipt to receipt, one question at each holder's next visit.

A *loss* case starts with a giver's receipt for a triplet that never arrived, and runs forward. Its holder is cleared if
the triplet reached the server by the holder's due upload, or if it shows the next taker's receipt. If it can do
neither, that proves that it lost the triplet. Uploading it later is no excuse, or a dropper could keep all that it
drops, and deliver only the few that it is asked about.

A *spam* case starts with the uploader of a flagged triplet, and runs backward. Each holder shows the signature of the
node that gave it the triplet. The one that can show none is its author.

A receipt counts only if an honest node could hold it: it fits the question (`p2p.custody.fits`), and the holder's table
allowed that swap. So a convicted accomplice or a newcomer cannot sign for what others drop.

Each node has a queue of its own, and each opener its own allowance, so nobody can use up the cases of others. A node's
daily answers are guarded too, and one that keeps visiting is not silent, however long its queue:

- On losses, half are kept for openers that it has not answered that day. It is *overloaded* if even those run out.
- On spam, they are spread over the day, oldest case first, so that some long chains reach their end.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import takewhile, zip_longest
from math import inf
from typing import Generic

from msgspec import Struct

from p2p.custody import fits
from p2p.handles import T
from p2p.messages import Case, Proof, Question
from p2p.receipts import Side, is_valid
from p2p.settings import DAY_S, CustodySettings, Rules
from p2p.tickets import deadline_of, latest_deadline
from p2p.trust_table import Level
from server.schemes import Finding, Outcome, Registry
from server.schemes.custody.timeline import MARGIN_S, Timeline

# A second loss of storage within this time is not forgiven.
_FORGIVENESS_S = 30 * DAY_S
# In this time, a node is asked about spam only up to the matching share of its daily budget.
_PACE_S = 6000.0


class _Open(Struct, gc=False):
    """A question that waits for its node."""

    question: Question
    since: float
    opener: int
    opened: float
    """When its case was opened."""


class _Answer(Struct, gc=False):
    """When a node answered, and in whose case."""

    time: float
    opener: int


class Cases(Generic[T]):
    """All open cases, each in the queue of the node that has to answer next. `on_finding` is told of every step."""

    def __init__(
        self,
        settings: CustodySettings,
        rules: Rules,
        registry: Registry[T],
        timeline: Timeline,
        on_finding: Callable[[Finding], None],
    ) -> None:
        self.overloaded: set[int] = set()
        """The nodes that have no answer left for an opener's first question about a loss, as of their last upload."""
        self._settings = settings
        self._rules = rules
        self._registry = registry
        self._timeline = timeline
        self._on_finding = on_finding
        self._queues: dict[int, list[_Open]] = {}
        self._asked: dict[int, list[_Open]] = {}
        """By node: the questions of its visit that is under way."""
        self._answers: defaultdict[tuple[int, str], list[_Answer]] = defaultdict(list)
        self._seen: dict[tuple[int, Question], float] = {}
        """When each question was put to its node, oldest first."""
        self._next_case: dict[int, float] = {}
        self._storage_lost_at: dict[int, float] = {}

    def waiting_since(self) -> dict[int, float]:
        """Return for each node with open questions since when it has stayed away from one."""
        return {
            node: max(min(entry.since for entry in queue), self._timeline.last_report(node))
            for node, queue in self._queues.items()
        }

    def open_questions(self, node: int) -> int:
        return len(self._queues.get(node, ()))

    def open_loss(self, opener: int, case: Case, now: float) -> None:
        """Take up a node's case, unless it comes too soon after its last one, or its receipt is no proof of a loss."""
        if now + MARGIN_S < self._next_case.get(opener, 0.0):
            return
        self._next_case[opener] = now + self._settings.case_interval_s
        proof = case.proof
        taker = proof.handover.taker
        is_genuine = proof.handover.giver == opener and self._is_signed(proof, case.id, "took")
        if is_genuine and deadline_of(proof.ticket) < now:
            self._on_finding(Finding(now, "loss", case.id, opener, "opened", proof))
            self._put(taker, _Open(Question("loss", case.id, proof.ticket, proof.handover.time), now, opener, now))

    def open_spam(self, uploader: int, id_: bytes, now: float) -> None:
        """Begin to trace a flagged triplet back from its uploader."""
        self._on_finding(Finding(now, "spam", id_, uploader, "opened"))
        self._put(uploader, _Open(Question("spam", id_, None, now), now, uploader, now))

    def note_lost_storage(self, node: int, now: float) -> None:
        """Take a node's word that it has lost its receipts, unless it has said so lately."""
        if now >= self._storage_lost_at.get(node, -inf) + _FORGIVENESS_S:
            self._storage_lost_at[node] = now

    def drop_all(self, node: int) -> None:
        """Forget the questions for a node that has been convicted."""
        self._queues.pop(node, None)
        self._asked.pop(node, None)

    def ask(self, node: int, now: float) -> list[Question]:
        """Return the questions for a node's visit. Those that have answered themselves are closed.

        It never asks beyond the node's budget, so a node that leaves a question unanswered has no answer.
        """
        waiting: list[_Open] = []
        asked: list[_Open] = []
        self.overloaded.discard(node)
        for entry in sorted(self._queues.pop(node, ()), key=lambda entry: entry.opened):
            if outcome := self._closed_without_asking(node, entry.question, now):
                self._on_finding(Finding(now, entry.question.kind, entry.question.id, node, outcome))
                continue
            waiting.append(entry)
            if entry.question.kind == "spam":
                if self._has_spam_answer_left(node, asked, now):
                    asked.append(entry)
            elif self._due(node, entry.question) <= now:
                openers = self._openers_served(node, "loss", asked, now - DAY_S - MARGIN_S)
                budget = self._settings.answers_per_day
                if len(openers) < (budget / 2 if entry.opener in openers else budget):
                    asked.append(entry)
                elif entry.opener not in openers:
                    self.overloaded.add(node)
        if waiting:
            self._queues[node] = waiting
        self._asked[node] = asked
        return [entry.question for entry in asked]

    def hear(self, node: int, answers: Sequence[Proof | None], now: float) -> None:
        """Take a node's answers to the questions of its visit, and pass each case on or close it."""
        asked = self._asked.pop(node, [])
        if not asked:
            return
        if waiting := [entry for entry in self._queues.pop(node, ()) if entry not in asked]:
            self._queues[node] = waiting
        for entry, proof in zip_longest(asked, answers[: len(asked)]):
            question = entry.question
            given = self._answers[node, question.kind]
            given[:] = [*given[-self._settings.answers_per_day :], _Answer(now, entry.opener)]
            if proof and self._is_excuse(node, question, proof):
                handover = proof.handover
                self._on_finding(Finding(now, question.kind, question.id, node, "shown", proof))
                next_node = handover.taker if question.kind == "loss" else handover.giver
                next_question = Question(question.kind, question.id, proof.ticket, handover.time)
                self._put(next_node, _Open(next_question, now, entry.opener, entry.opened))
            else:
                # Since it was asked, the node may have lost its storage, or the visit may have been stuck for days.
                outcome = self._reason_to_forget(node, question, now) or "unaccounted"
                self._on_finding(Finding(now, question.kind, question.id, node, outcome))

    def _has_spam_answer_left(self, node: int, asked: list[_Open], now: float) -> bool:
        """Tell whether a node may be asked about one more flagged triplet, besides those `asked` in this visit."""
        budget = self._settings.answers_per_day
        today = self._openers_served(node, "spam", asked, now - DAY_S - MARGIN_S)
        lately = self._openers_served(node, "spam", asked, now - _PACE_S)
        return len(today) < budget and len(lately) < budget * _PACE_S / DAY_S

    def _openers_served(self, node: int, kind: str, asked: list[_Open], since: float) -> list[int]:
        """Return the opener for each answer of a node after `since`, and for each that it is `asked` for now."""
        earlier = [answer.opener for answer in self._answers[node, kind] if answer.time > since]
        return earlier + [entry.opener for entry in asked if entry.question.kind == kind]

    def _put(self, node: int, entry: _Open) -> None:
        """Queue a question, unless the node is convicted or has had it before."""
        now = entry.since
        self._forget_before(now - self._settings.memory_s - MARGIN_S)
        if self._timeline.level(node) != Level.UNTRUSTED and (node, entry.question) not in self._seen:
            self._seen[node, entry.question] = now
            self._queues.setdefault(node, []).append(entry)

    def _forget_before(self, time: float) -> None:
        """Forget the questions that were put before this time, which are too old to be asked.

        The first in a queue stays, so that a node remains silent until it visits.
        """
        for key in list(takewhile(lambda key: self._seen[key] < time, self._seen)):
            del self._seen[key]
            node, question = key
            if queue := self._queues.get(node):
                queue[1:] = [entry for entry in queue[1:] if entry.question != question]

    def _closed_without_asking(self, node: int, question: Question, now: float) -> Outcome | None:
        if question.kind == "loss":
            arrival = self._registry.log.first_arrival(self._registry.decode_id(question.id))
            if arrival is not None and arrival <= self._due(node, question):
                return "arrived"
        return self._reason_to_forget(node, question, now)

    def _reason_to_forget(self, node: int, question: Question, now: float) -> Outcome | None:
        """Return why a node need no longer have the receipt that a question asks for, if there is a reason."""
        if question.time <= self._storage_lost_at.get(node, -inf) + MARGIN_S:
            return "storage lost"
        return "too old" if self._is_too_old(question, now) else None

    def _is_too_old(self, question: Question, now: float) -> bool:
        """Tell whether a node may have thrown away the receipt that a question asks for."""
        # The receipt for a triplet's coming is older than its going, by up to the time for which it can be held.
        earliest = question.time - (question.kind == "spam") * (self._rules.upload.max_hold_s + MARGIN_S)
        return earliest < now - self._settings.memory_s

    def _due(self, node: int, question: Question) -> float:
        assert question.ticket is not None
        return self._timeline.due_upload(node, max(deadline_of(question.ticket), question.time))

    def _is_excuse(self, node: int, question: Question, proof: Proof) -> bool:
        """Tell whether an honest node could have this proof as its answer."""
        handover = proof.handover
        if not fits(question, proof.ticket, handover.time):
            return False
        if question.kind == "loss":
            is_genuine = handover.giver == node and self._is_signed(proof, question.id, "took")
            return is_genuine and self._level_known(node, handover.taker, handover.time) == Level.TRUSTED
        if handover.taker != node or not self._is_signed(proof, question.id, "gave"):
            return False
        deadline = deadline_of(proof.ticket)
        return (
            self._level_known(node, handover.giver, handover.time) != Level.UNTRUSTED
            and not self._timeline.was_known_silent(node, handover.giver, handover.time)
            # These two keep a convicted accomplice from dating its signature back.
            and deadline <= latest_deadline(handover.time + MARGIN_S, self._rules.upload.max_hold_s)
            and question.time <= self._timeline.due_upload(node, max(deadline, handover.time))
        )

    def _level_known(self, node: int, partner: int, time: float) -> Level:
        return self._timeline.best_level_known(node, partner, time) if self._rules.quarantine else Level.TRUSTED

    def _is_signed(self, proof: Proof, id_: bytes, side: Side) -> bool:
        """Tell whether the giver or the taker of a proof's handover, who must be another member, has signed it."""
        handover = proof.handover
        registry = self._registry
        if handover.giver == handover.taker or max(handover.giver, handover.taker) >= len(registry.members):
            return False
        signer = registry.members.keys_of(handover.giver if side == "gave" else handover.taker)
        return is_valid(proof, registry.decode_id(id_), side, registry.suite, signer)
