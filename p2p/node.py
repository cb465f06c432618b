"""A node: one registered identity, which senses, holds triplets, and keeps track of what it has handed over.

The methods here are the steps. `p2p.meeting` and `p2p.visit` put them in order. At each step where a node could
depart from the protocol, it asks its strategy or behaviour, through `p2p.hooks`. This is the paper's node.
`p2p.mixing` and `p2p.custody` extend it.

Invariants:
- A reading stays in `unconfirmed` until its id shows up on the server's list, so it survives any relay.
- A triplet that is handed over leaves the buffer, so honest nodes never make a second copy under one id.
- Only the author retransmits, and under a new id, so a late copy cannot clear whoever lost the first.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import Generic, Protocol

from msgspec import Struct, field, structs
from numpy.random import Generator

from p2p.apps import App
from p2p.behaviours import Behaviour
from p2p.compact_ids import CompactIdList
from p2p.crypto import PublicKeys, Suite
from p2p.errors import LocalError, PeerError
from p2p.handles import T
from p2p.hooks import Hooks
from p2p.id_list import IdList
from p2p.identity import Certificate, Identity, is_genuine
from p2p.journal import Journal
from p2p.messages import MAX_COUNT, Batch, CustodyReport, Report, Statement, Upload
from p2p.receipts import ReceiptBook
from p2p.sealer import Sealer
from p2p.settings import Rules
from p2p.strategies import Strategy
from p2p.tickets import TicketBook
from p2p.triplet import Nonce, Reading, join_attachments, nonces_of

_SECRETS_KEPT = 128


class NodeState(Struct, Generic[T], gc=False):
    """All that a node must remember, as plain data. Live nodes store it under these field names."""

    buffer: list[T] = []
    """The triplets that it holds, its own and others'."""
    unconfirmed: dict[T, T] = {}
    """The plaintexts of its own readings that have not arrived yet, by the id of their latest copy."""
    journal: Journal[T] = field(default_factory=Journal)
    table: bytes = b""
    """The trust table from its last visit."""
    counter: int = 0
    """The number of requests that it has signed."""
    visit: int = 0
    pages_seen: int = 0
    """How far it has read the server's id list."""
    last_upload: float = 0.0
    swaps_held: int = 0
    """The swaps that have brought it triplets since `last_upload`."""
    ticket_book: TicketBook[T] = field(default_factory=TicketBook)
    receipt_book: ReceiptBook[T] = field(default_factory=ReceiptBook)
    outgoing: Upload[T] | Report | CustodyReport | None = None
    """The request that is under way. It is kept until it is answered, so that it can be sent again."""


class NewReadings(Struct, Generic[T], gc=False):
    """A batch of measurements after sealing, with an entry per reading in each field."""

    nonces: Sequence[Nonce]
    values: list[float]
    """As the behaviour recorded them."""
    triplets: list[T]


class BufferWatcher(Protocol[T]):
    """Lets an experiment see which triplets enter and leave a node. It has no say in that."""

    def gave(self, triplets: list[T], partner: int, now: float) -> None: ...

    def received(self, triplets: list[T], kept: list[T], partner: int, now: float) -> None: ...

    def uploaded(self, due: list[T], sent: list[T], now: float) -> None: ...


class Node(Generic[T]):
    """One participant's protocol state, and the steps that change it."""

    def __init__(
        self,
        identity: Identity,
        rules: Rules,
        suite: Suite,
        sealer: Sealer[T],
        strategy: Strategy,
        behaviour: Behaviour[T],
        rng: Generator,
    ) -> None:
        self.identity = identity
        self.number = identity.certificate.node
        self.rules = rules
        self.suite = suite
        self.sealer = sealer
        self.strategy = strategy
        self.behaviour = behaviour
        self.rng = rng
        self.apps: dict[str, App] = {}
        """The scorers' parts on this node, by scorer."""
        self.state: NodeState[T] = NodeState()
        self.watcher: BufferWatcher[T] | None = None
        self.resealed: list[T] = []
        """The triplets that the last id list made it retransmit."""
        self.last_delivered: list[T] = []
        """The plaintexts of the own readings that were confirmed last."""
        self.steps = 0
        """Counts its steps in swaps and visits, so that a meeting can tell if another has come in between."""
        self._hooks = Hooks(strategy, behaviour, self.number, rules, rng, lambda: self.state.table)
        self._situation = self._hooks.situation
        self._secrets: dict[Certificate, bytes] = {}
        self._peer_keys: dict[int, PublicKeys] = {}

    # Sensing

    def seal_readings(
        self, times: list[float], xs: Sequence[float], ys: Sequence[float], values: list[float]
    ) -> NewReadings[T]:
        """Turn measurements into triplets. The driver puts each into the buffer when its time has come."""
        self._situation.now = times[0] if times else self._situation.now
        recorded = self._hooks.record(times, values)
        if len(recorded) != len(times):
            raise LocalError(f"the behaviour records {len(recorded)} values for {len(times)} readings")
        nonces = self.sealer.new_nonces(len(times))
        if self.apps:
            readings = list(map(self._annotated, map(Reading, nonces, times, xs, ys, recorded)))
            sealed = self.sealer.seal_annotated(nonces, readings)
            new = NewReadings(nonces_of(readings), [reading.value for reading in readings], sealed.triplets)
        else:
            sealed = self.sealer.seal_bare(nonces, times, xs, ys, recorded)
            new = NewReadings(nonces, list(recorded), sealed.triplets)
        self.state.unconfirmed.update(zip(sealed.ids, sealed.plaintexts, strict=True))
        return new

    def _annotated(self, reading: Reading) -> Reading:
        """Pass the reading through every app, and gather what they attach under their names."""
        parts = {}
        for name, app in self.apps.items():
            reading = app.annotate(reading)
            if reading.attachment:
                parts[name] = reading.attachment
                reading = structs.replace(reading, attachment=b"")
        return structs.replace(reading, attachment=join_attachments(parts)) if parts else reading

    def copy_delivered(self, count: int) -> list[T]:
        """Seal fresh copies of readings that have already arrived. Only an attacker has a use for them."""
        return self.sealer.seal(list(islice(cycle(self.last_delivered), count))).triplets

    def alias(self, scorer: str) -> int | bytes:
        """Return the name under which that scorer keeps this node's reputation."""
        return self.apps[scorer].alias if scorer in self.apps else self.number

    # Meetings

    def refuses(self, partner: int) -> bool:
        """Tell whether the trust table marks either side untrusted. A newcomer is not on it, and may swap."""
        table = self.state.table
        size = len(table)
        own = self.number
        return self.rules.quarantine and ((partner < size and not table[partner]) or (own < size and not table[own]))

    def secret_with(self, peer: Certificate) -> bytes:
        """Return the secret shared with a peer. Raises PeerError unless it is another member of this campaign."""
        secret = self._secrets.get(peer)
        if secret is None:
            if peer.node == self.number or not is_genuine(peer, self.suite, self.identity.server):
                raise PeerError("the peer's certificate is not that of another member of this campaign")
            secret = self.suite.shared_secret(self.identity.keys, peer.keys)
            if secret is None:
                raise PeerError("the peer's key is unusable")
            if len(self._secrets) >= _SECRETS_KEPT:
                del self._secrets[next(iter(self._secrets))]
            self._secrets[peer] = secret
        return secret

    def note_peer(self, peer: Certificate) -> None:
        """Remember the keys of a peer whose certificate has been checked."""
        self._peer_keys[peer.node] = peer.keys

    def keys_of(self, partner: int) -> PublicKeys:
        """Return the keys of a partner in a meeting."""
        return self._peer_keys[partner]

    def offer(self, partner: int, now: float, first: bool) -> int | None:
        """Ask the strategy how many triplets to offer. None declines the swap."""
        self._situation.now = now
        self._situation.partner = partner
        offer = self._hooks.offer(len(self.state.buffer), first, self.rng)
        if offer is None or (type(offer) is int and 0 <= offer <= MAX_COUNT):
            return offer
        raise LocalError(f"the strategy offers {offer!r}, but must give None or an int from 0 to {MAX_COUNT}")

    def hand_over(
        self, partner: int, now: float, offer: int, partner_offer: int, received: int
    ) -> tuple[Batch[T], Statement]:
        """Take this node's half of a swap out of the buffer. Return it, and the node's account of the swap."""
        self._situation.now = now
        self._situation.partner = partner
        count = self._hooks.give(offer, partner_offer)
        if not 0 <= count <= len(self.state.buffer):
            raise LocalError(f"the strategy gives {count} triplets, but the node holds {len(self.state.buffer)}")
        self.steps += 1
        if not self._may_give(partner, now):
            count = 0
        triplets = self._take(count) if self._hooks.choose_triplets is None else self._take_chosen(count)
        forged_tickets = self._pad(triplets, now) if self._hooks.pad_batch else ()
        if self.watcher:
            self.watcher.gave(triplets, partner, now)
        ids = self.sealer.ids_of(triplets)
        batch = self._batch_of(offer, triplets, ids, forged_tickets, partner, now)
        return batch, self._note_swap(partner, now, ids, received)

    def _pad(self, triplets: list[T], now: float) -> list[int]:
        """Append what the behaviour slips into a batch, and return the tickets for that."""
        assert self._hooks.pad_batch is not None
        padding = self._hooks.pad_batch(triplets.copy(), now)
        triplets += [triplet for triplet, _ in padding]
        return [ticket for _, ticket in padding]

    def _may_give(self, partner: int, now: float) -> bool:
        """Tell whether the node may hand this partner any triplets in a swap that it has agreed to."""
        return True

    def _batch_of(
        self, offer: int, triplets: list[T], ids: list[T], forged_tickets: Sequence[int], partner: int, now: float
    ) -> Batch[T]:
        """Return the message for triplets that have just left the buffer. `forged_tickets` are for the last few."""
        return Batch(offer, triplets)

    def _note_swap(self, partner: int, now: float, ids: list[T], received: int) -> Statement:
        """Enter a swap in the journal, from which it will be reported."""
        return self.state.journal.note(partner, now, ids, received)

    def _take(self, count: int) -> list[T]:
        """Remove `count` triplets from the buffer at random, in an order that does not show which are our own."""
        buffer = self.state.buffer
        self.rng.shuffle(buffer)
        taken = buffer[:count]
        del buffer[:count]
        return taken

    def _take_chosen(self, count: int) -> list[T]:
        """Remove the triplets that a plug-in picks. They are shuffled again, as its order might show their authors."""
        assert self._hooks.choose_triplets is not None
        held = self._take(len(self.state.buffer))
        chosen = list(self._hooks.choose_triplets(list(held), count, self.are_own(held)))
        left = Counter(held)
        left.subtract(chosen)
        if len(chosen) > count or min(left.values(), default=0) < 0:
            raise LocalError(f"choose_triplets must give at most {count} of the triplets that it was shown, each once")
        self.state.buffer += left.elements()
        self.rng.shuffle(chosen)
        return chosen

    def are_own(self, triplets: list[T]) -> list[bool]:
        """Tell for each triplet whether it holds one of this node's readings."""
        return list(map(self.state.unconfirmed.__contains__, self.sealer.ids_of(triplets)))

    def check_batch(self, batch: Batch[T], partner: int, now: float) -> None:
        """Raise PeerError if a partner's batch is not one that this node can take."""

    def accept(self, batch: Batch[T], partner: int, now: float) -> bytes:
        """Store those of a partner's triplets that the behaviour keeps. Returns the receipt, where those are given."""
        self._situation.now = now
        self._situation.partner = partner
        self.steps += 1
        # The behaviour may change the list that it is given.
        kept = self._hooks.keep(batch.triplets.copy(), now)
        self._store(kept, batch)
        if self.watcher:
            self.watcher.received(batch.triplets, kept, partner, now)
        return b""

    def _store(self, kept: list[T], batch: Batch[T]) -> None:
        self.state.buffer += kept

    # Visits

    def held(self) -> list[T]:
        """Return all triplets that the node has yet to hand on or upload."""
        return self.state.buffer

    def is_busy(self) -> bool:
        """Tell whether a visit would have anything to upload, report or wait for."""
        state = self.state
        return bool(self.held() or state.journal.unreported or state.journal.unsettled or state.outgoing)

    def lose_storage(self) -> None:
        """Forget all triplets, readings and records, as after a reinstall. Keys, counters and the table survive."""
        state = self.state
        self.steps += 1
        state.buffer = []
        state.unconfirmed = {}
        state.journal = Journal()
        state.ticket_book = TicketBook()

    def skips_visit(self, now: float) -> bool:
        """Ask the behaviour or strategy whether to leave out the visit that is due."""
        self._situation.now = now
        return self._hooks.skip_visit is not None and bool(self._hooks.skip_visit(now, len(self.state.buffer)))

    def prepare_upload(self, now: float) -> Upload[T]:
        """Begin a visit: empty the buffer into an upload, unless the node holds it back."""
        state = self.state
        if state.outgoing is not None:
            raise LocalError("the last visit is not finished: send its request again")
        self._situation.now = now
        if self._hooks.loses_storage_now and self._hooks.loses_storage_now(now):
            self.lose_storage()
        self.steps += 1
        state.visit += 1
        triplets = []
        if self.rules.upload.holds_back:
            state.swaps_held += sum(statement.received > 0 for statement in state.journal.unreported)
        if (due := self._due_for_upload(now)) is not None:
            triplets = self._hooks.upload(list(due), now)
            if self.watcher:
                self.watcher.uploaded(due, triplets, now)
            state.last_upload = now
            state.swaps_held = 0
        upload = state.outgoing = Upload(state.visit, triplets, state.pages_seen)
        return upload

    def _due_for_upload(self, now: float) -> list[T] | None:
        """Remove and return the triplets to upload, in random order. None means that the node holds them back."""
        return None if self._holds_back(now) else self._take(len(self.state.buffer))

    def _holds_back(self, now: float) -> bool:
        """Tell whether the buffer has been mixed so little that it would give its owner away (Section V-B)."""
        state = self.state
        rules = self.rules.upload
        if not rules.holds_back or now - state.last_upload >= rules.max_hold_s:
            return False
        held = self.held()
        foreign = self.are_own(held).count(False)
        return state.swaps_held < rules.min_exchanges or foreign < rules.min_jumbling * len(held)

    def prepare_report(self, delivered: IdList[T] | CompactIdList[T], now: float) -> Report:
        """Read the server's id list: forget what has arrived, settle what has timed out, and reseal what was lost."""
        state = self.state
        if not isinstance(state.outgoing, Upload):
            raise LocalError("an id list came without an upload")
        self._situation.now = now
        state.pages_seen = delivered.pages_seen
        truthful = self._read_id_list(delivered, now)
        for app in self.apps.values():
            app.read(delivered.notices, now)
        report = state.outgoing = self._hooks.report(truthful, now)
        return report

    def _read_id_list(self, delivered: IdList[T] | CompactIdList[T], now: float) -> Report:
        """Act on the id list, and return the truthful report."""
        if not isinstance(delivered, IdList):
            raise LocalError("a node that reports its exchanges needs the id list with its arrival times")
        state = self.state
        self._confirm(filter(delivered.arrivals.__contains__, state.unconfirmed))
        settlements, lost = state.journal.settle(delivered.arrivals, now, self.rules.exchange.timeout_s)
        self._retransmit(lost)
        return Report(state.visit, now, state.journal.take_statements(), settlements)

    def _confirm(self, own_ids: Iterable[T]) -> None:
        """Forget the own readings that have arrived."""
        if confirmed := list(own_ids):
            self.last_delivered = list(map(self.state.unconfirmed.pop, confirmed))

    def _retransmit(self, lost_ids: list[T]) -> None:
        """Seal the node's own lost readings again, and put them into the buffer like new ones."""
        unconfirmed = self.state.unconfirmed
        self.resealed = []
        if plaintexts := [unconfirmed.pop(id_) for id_ in lost_ids if id_ in unconfirmed]:
            sealed = self.sealer.seal(plaintexts)
            unconfirmed.update(zip(sealed.ids, plaintexts, strict=True))
            self.resealed = sealed.triplets
            self.state.buffer += sealed.triplets

    def finish_visit(self, table: bytes) -> None:
        """End a visit with the server's trust table."""
        self.steps += 1
        self.state.table = table
        self.state.outgoing = None

    def choose_identity(self, untrusted: list[bool], now: float) -> int:
        """Ask the behaviour which of the phone's identities to use next, given which of them are untrusted."""
        self._situation.now = now
        choice = self._hooks.choose_name(untrusted, now)
        if not 0 <= choice <= len(untrusted):
            raise LocalError(f"a behaviour chose name {choice}, but its phone has {len(untrusted)}")
        return choice

    def next_counter(self) -> int:
        """Use up a request counter. The server refuses a request whose counter does not rise."""
        self.state.counter += 1
        return self.state.counter
