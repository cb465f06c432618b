"""The phone's side of the custody scheme: it keeps receipts, reports no swap, and answers for single triplets.

In a swap, each batch comes with its giver's signature and is answered by its taker's (see `p2p.receipts`). At a visit,
the node may open one case about a triplet that it handed on and that never arrived, and it answers the server's
questions. `server.schemes.custody` is the other side.

A node that keeps these rules can always answer, and so is never convicted:

- It signs only for triplets whose ids are their seals' hashes, which the server will therefore list.
- It stays responsible for a batch until it has the receipt. Without one, it takes the batch back.
- It hands a triplet on only before its deadline, not before it took it, and only to a node that its table trusts.
- It does not swap with a node that the server has listed as silent, since a trace would end there.
- It does not swap in the middle of a visit, nor across one (`p2p.meeting`), so the server knows which table it had.
- If it loses its storage, it says so in its next report.

A relay opens cases as an author does, so that opening one does not show who wrote the triplet. And a node gives only
`custody.answers_per_day` answers of each kind, which bounds what a lying server can learn.
"""

import os
from collections.abc import Sequence
from itertools import chain

from p2p.compact_ids import CompactIdList
from p2p.crypto.commitments import SALT_BYTES
from p2p.errors import LocalError, PeerError
from p2p.handles import T
from p2p.id_list import IdList
from p2p.messages import (
    CLOCK_SKEW_S,
    Batch,
    Case,
    CustodyReport,
    Handover,
    Proof,
    Question,
    Report,
    SignedBatch,
    Statement,
)
from p2p.mixing import MixingNode
from p2p.receipts import Awaited, Receipt, ReceiptBook, Unreceipted, is_signed, sign_handover
from p2p.settings import DAY_S, CustodySettings
from p2p.tickets import comes_after, deadline_of
from p2p.trust_table import Level, level_in

# For so long after its timeout, a loss may become a case. An attacker can then not know when it is safe from one.
_CASE_WINDOW_S = 43_200.0


class CustodyNode(MixingNode[T]):
    """A node for campaigns whose scheme asks for receipts."""

    @property
    def settings(self) -> CustodySettings:
        assert self.rules.custody is not None
        return self.rules.custody

    def held(self) -> list[T]:
        unreceipted = self.state.receipt_book.unreceipted
        return super().held() + (unreceipted.triplets if unreceipted else [])

    def is_busy(self) -> bool:
        book = self.state.receipt_book
        return super().is_busy() or bool(book.taken or book.given)

    def lose_storage(self) -> None:
        super().lose_storage()
        # Like the table, the list of silent nodes says whom it may swap with, so it cannot do without it.
        self.state.receipt_book = ReceiptBook(silent=self.state.receipt_book.silent, was_lost=True)

    # Meetings

    def offer(self, partner: int, now: float, first: bool) -> int | None:
        if self.state.outgoing is not None or partner in self.state.receipt_book.silent:
            return None
        self._take_back_unreceipted()
        return super().offer(partner, now, first)

    def _may_give(self, partner: int, now: float) -> bool:
        state = self.state
        is_trusted = not state.table or not self.rules.quarantine or level_in(state.table, partner) == Level.TRUSTED
        return is_trusted and state.outgoing is None and now >= state.receipt_book.last_taking

    def _batch_of(
        self, offer: int, triplets: list[T], ids: list[T], forged_tickets: Sequence[int], partner: int, now: float
    ) -> Batch[T]:
        if not triplets:
            return SignedBatch(offer, [], [])
        held = len(ids) - len(forged_tickets)
        held_tickets = self._take_tickets(ids[:held])
        tickets = [*self._next_tickets(held_tickets, now), *forged_tickets]
        salt = os.urandom(SALT_BYTES)
        handover = self._handover(self.number, partner, now, ids, tickets, salt)
        self._take_back_unreceipted()
        receipt = Receipt(handover, ids, tickets, salt, b"")
        self.state.receipt_book.unreceipted = Unreceipted(receipt, triplets[:held], held_tickets)
        return SignedBatch(
            offer, triplets, tickets, salt, sign_handover(handover, "gave", self.suite, self.identity.keys)
        )

    def _note_swap(self, partner: int, now: float, ids: list[T], received: int) -> Statement:
        return Statement(partner, now, len(ids), received)

    def _handover(self, giver: int, taker: int, now: float, ids: list[T], tickets: list[int], salt: bytes) -> Handover:
        return Handover(giver, taker, now, self.suite.commitments.commit(zip(ids, tickets, strict=True), salt))

    def _take_back_unreceipted(self) -> None:
        """Put the last batch back, if its receipt never came. The partner may hold a copy, which does no harm."""
        book = self.state.receipt_book
        if unreceipted := book.unreceipted:
            book.unreceipted = None
            self._sort_in(unreceipted.triplets, unreceipted.held_tickets)

    def check_batch(self, batch: Batch[T], partner: int, now: float) -> None:
        super().check_batch(batch, partner, now)
        if not isinstance(batch, SignedBatch) or not self.sealer.are_intact(batch.triplets):
            raise PeerError("a batch holds a triplet whose id is not its seal's hash")
        if batch.triplets and len(batch.salt) != SALT_BYTES:
            raise PeerError(f"a batch's salt does not have {SALT_BYTES} bytes")

    def accept(self, batch: Batch[T], partner: int, now: float) -> bytes:
        assert isinstance(batch, SignedBatch)
        self._file_receipt(batch.receipt, partner)
        if not batch.triplets:
            return b""
        ids = self.sealer.ids_of(batch.triplets)
        handover = self._handover(partner, self.number, now, ids, batch.tickets, batch.salt)
        if not is_signed(handover, "gave", batch.signature, self.suite, self.keys_of(partner)):
            raise PeerError("a batch lacks its giver's signature")
        book = self.state.receipt_book
        book.taken.append(Receipt(handover, ids, batch.tickets, batch.salt, batch.signature))
        book.last_taking = max(book.last_taking, now)
        self.state.swaps_held += 1
        super().accept(batch, partner, now)
        if self._hooks.withhold_receipt and self._hooks.withhold_receipt(now):
            return b""
        return sign_handover(handover, "took", self.suite, self.identity.keys)

    def _file_receipt(self, signature: bytes, partner: int) -> None:
        """Let go of the batch that was sent last, if this is its taker's signature for it."""
        book = self.state.receipt_book
        if book.unreceipted is None or (receipt := book.unreceipted.receipt).handover.taker != partner:
            return
        if is_signed(receipt.handover, "took", signature, self.suite, self.keys_of(partner)):
            book.unreceipted = None
            receipt.signature = signature
            book.given.append(receipt)
            book.awaited.append(Awaited(receipt.handover.time, partner, receipt.ids))

    # Visits

    def _due_for_upload(self, now: float) -> list[T] | None:
        self._take_back_unreceipted()
        return super()._due_for_upload(now)

    def _overdue_own(self, now: float) -> list[T]:
        # Nobody relays for a convicted node, so it would upload its whole path, and to a server that distrusts it.
        is_shut_out = self.refuses(self.number)
        return [] if is_shut_out else super()._overdue_own(now)

    def _read_id_list(self, delivered: IdList[T] | CompactIdList[T], now: float) -> Report:
        if not isinstance(delivered, CompactIdList):
            raise LocalError("a custody node needs the compact id list")
        book = self.state.receipt_book
        listed = delivered.listed(chain(self.state.unconfirmed, *(awaited.missing for awaited in book.awaited)))
        self._confirm(filter(listed.__contains__, self.state.unconfirmed))
        self._retransmit(self._time_out(listed, now))
        answers = [self._answer(question, now) for question in delivered.questions]
        self._situation.questions = delivered.questions
        report = CustodyReport(self.state.visit, now, [], [], answers, self._open_case(now), book.was_lost)
        book.was_lost = False
        book.silent = delivered.silent
        self._forget_old_receipts(now)
        return report

    def _forget_old_receipts(self, now: float) -> None:
        """Throw away the receipts that no question can need.

        The server asks about an upload for `memory_s`. A triplet in it may have been taken the longest hold before the
        visit that came before, and after an outage that visit lies days back.
        """
        book = self.state.receipt_book
        visits = book.visit_times
        visits.append(now)
        horizon = now - self.settings.memory_s - 2 * CLOCK_SKEW_S
        while len(visits) > 2 and visits[2] < horizon:
            del visits[0]
        if len(visits) > 1 and visits[1] < horizon:
            oldest = visits[0] - self.rules.upload.max_hold_s - 2 * CLOCK_SKEW_S
            for receipts in (book.taken, book.given):
                receipts[:] = [receipt for receipt in receipts if receipt.handover.time >= oldest]

    def _time_out(self, listed: set[T], now: float) -> list[T]:
        """Strike the listed ids off those awaited, and return the ones whose timeout has just passed."""
        book = self.state.receipt_book
        timeout_s = self.rules.exchange.timeout_s
        lost: list[T] = []
        for awaited in book.awaited:
            awaited.missing = [id_ for id_ in awaited.missing if id_ not in listed]
            if not awaited.has_timed_out and now >= awaited.time + timeout_s:
                awaited.has_timed_out = True
                lost += awaited.missing
        oldest = now - self._overdue_s - _CASE_WINDOW_S
        book.awaited = [awaited for awaited in book.awaited if awaited.missing and awaited.time >= oldest]
        return lost

    @property
    def _overdue_s(self) -> float:
        """How long after a handover every holder that is online has uploaded its triplets, and the timeout is over."""
        upload = self.rules.upload
        return max(upload.max_hold_s + upload.interval_s, self.rules.exchange.timeout_s)

    def _open_case(self, now: float) -> Case | None:
        """Pick a lost triplet at random, if another case is due. Each handover that lost any has the same chance."""
        book = self.state.receipt_book
        table = self.state.table
        if now < book.next_case or (table and level_in(table, self.number) != Level.TRUSTED):
            return None
        overdue = now - self._overdue_s
        suspect = [
            awaited
            for awaited in book.awaited
            if awaited.time <= overdue and level_in(table, awaited.taker) != Level.UNTRUSTED
        ]
        if not suspect:
            return None
        awaited = suspect[self.rng.integers(len(suspect))]
        id_ = awaited.missing.pop(self.rng.integers(len(awaited.missing)))
        for receipt in book.given:
            if (receipt.handover.time, receipt.handover.taker) == (awaited.time, awaited.taker) and id_ in receipt.ids:
                book.next_case = now + self.settings.case_interval_s
                return Case(self.sealer.encode_id(id_), receipt.prove(receipt.ids.index(id_), self.suite))
        return None

    def _answer(self, question: Question, now: float) -> Proof | None:
        """Return the receipt that a question asks for. None means that there is none, or that the budget is used up."""
        book = self.state.receipt_book
        recent = [time for time in book.answered.get(question.kind, ()) if time > now - DAY_S]
        if len(recent) >= self.settings.answers_per_day:
            return None
        book.answered[question.kind] = [*recent, now]
        id_ = self.sealer.decode_id(question.id)
        fitting = [
            (max(deadline_of(ticket), receipt.handover.time), receipt, index)
            for receipt in (book.given if question.kind == "loss" else book.taken)
            if id_ in receipt.ids
            for index, ticket in enumerate(receipt.tickets)
            if receipt.ids[index] == id_ and fits(question, ticket, receipt.handover.time)
        ]
        if not fitting:
            return None
        # Of several copies, the one that it could hold longest explains an upload at any time.
        _, receipt, index = max(fitting, key=lambda found: found[0])
        return receipt.prove(index, self.suite)


def fits(question: Question, ticket: int, time: float) -> bool:
    """Tell whether a handover with this ticket and time can answer a question.

    Hops fall along a triplet's way, so a receipt answers for one taking only, and a chain has at most `MAX_HOPS` links.
    """
    if question.ticket is None:
        return time <= question.time + 2 * CLOCK_SKEW_S
    if question.kind == "loss":
        return comes_after(ticket, question.ticket) and question.time <= time < deadline_of(ticket)
    return comes_after(question.ticket, ticket) and time <= question.time
