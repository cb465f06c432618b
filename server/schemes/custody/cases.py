"""Follows single triplets from receipt to receipt, one question at each holder's next visit.

A *loss* case starts with a giver's receipt for a triplet that never arrived, and runs forward. Its holder is cleared if
the triplet reached the server by the holder's due upload, or if it shows the next taker's receipt. If it can do
neither, that proves that it lost the triplet. Uploading it later is no excuse, or a dropper could keep all that it
drops, and deliver only the few that it is asked about.

A *spam* case starts with the uploader of a flagged triplet, and runs backward. Each holder shows the signature of the
node that gave it the triplet. The one that can show none is its author.

A receipt counts only if an honest node could hold it: it fits the question (`p2p.custody.fits`), and the holder's table
allowed that swap. So a convicted accomplice or a newcomer cannot sign for what others drop.

Each node has a queue of its own, and each opener its own allowance, so nobody can use up the cases of others.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import zip_longest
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


class _Open(Struct, gc=False):
    """A question that waits for its node."""

    question: Question
    since: float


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
        self._settings = settings
        self._rules = rules
        self._registry = registry
        self._timeline = timeline
        self._on_finding = on_finding
        self._queues: dict[int, list[_Open]] = {}
        self._asked: dict[int, list[_Open]] = {}
        """By node: the questions of its visit that is under way."""
        self._answer_times: defaultdict[tuple[int, str], list[float]] = defaultdict(list)
        self._seen: set[tuple[int, Question]] = set()
        self._next_case: dict[int, float] = {}
        self._storage_lost_at: dict[int, float] = {}

    def waiting_since(self) -> dict[int, float]:
        """Return for each node with open questions when the oldest of them reached it."""
        return {node: queue[0].since for node, queue in self._queues.items()}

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
            self._put(taker, Question("loss", case.id, proof.ticket, proof.handover.time), now)

    def open_spam(self, uploader: int, id_: bytes, now: float) -> None:
        """Begin to trace a flagged triplet back from its uploader."""
        self._on_finding(Finding(now, "spam", id_, uploader, "opened"))
        self._put(uploader, Question("spam", id_, None, now), now)

    def note_lost_storage(self, node: int, now: float) -> None:
        """Take a node's word that it has lost its receipts, unless it has said so lately."""
        if now >= self._storage_lost_at.get(node, -inf) + _FORGIVENESS_S:
            self._storage_lost_at[node] = now

    def drop_all(self, node: int) -> None:
        """Forget the questions for a node that has been convicted."""
        self._queues.pop(node, None)

    def ask(self, node: int, now: float) -> list[Question]:
        """Return the questions for a node's visit. Those that have answered themselves are closed.

        It never asks beyond the node's budget, so a node that leaves a question unanswered has no answer.
        """
        waiting: list[_Open] = []
        asked: list[_Open] = []
        for entry in self._queues.pop(node, ()):
            if outcome := self._closed_without_asking(node, entry.question, now):
                self._on_finding(Finding(now, entry.question.kind, entry.question.id, node, outcome))
                continue
            waiting.append(entry)
            kind = entry.question.kind
            recent = sum(time > now - DAY_S - MARGIN_S for time in self._answer_times[node, kind])
            recent += sum(other.question.kind == kind for other in asked)
            if recent < self._settings.answers_per_day and (kind == "spam" or self._due(node, entry.question) <= now):
                asked.append(entry)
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
            times = self._answer_times[node, question.kind]
            times[:] = [*times[-self._settings.answers_per_day :], now]
            if proof and self._is_excuse(node, question, proof):
                handover = proof.handover
                self._on_finding(Finding(now, question.kind, question.id, node, "shown", proof))
                next_node = handover.taker if question.kind == "loss" else handover.giver
                self._put(next_node, Question(question.kind, question.id, proof.ticket, handover.time), now)
            else:
                # The visit may have been stuck for so long that the node has thrown the receipt away.
                outcome: Outcome = "too old" if self._is_too_old(question, now) else "unaccounted"
                self._on_finding(Finding(now, question.kind, question.id, node, outcome))

    def _put(self, node: int, question: Question, now: float) -> None:
        if self._timeline.level(node) != Level.UNTRUSTED and (node, question) not in self._seen:
            self._seen.add((node, question))
            self._queues.setdefault(node, []).append(_Open(question, now))

    def _closed_without_asking(self, node: int, question: Question, now: float) -> Outcome | None:
        if question.kind == "loss":
            arrival = self._registry.log.first_arrival(self._registry.decode_id(question.id))
            if arrival is not None and arrival <= self._due(node, question):
                return "arrived"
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
