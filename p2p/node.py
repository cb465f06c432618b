"""The phone: it senses, holds triplets, and visits the server. Meetings are in `p2p.meeting`.

Invariants:
- A reading stays in `unconfirmed` until its id shows up on the server's list, so it survives any relay.
- A triplet that is handed over leaves the buffer, so honest nodes never make a second copy under one id.
- Only the author retransmits, and under a new id, so a late copy cannot clear whoever lost the first.
"""

from collections.abc import Sequence
from itertools import cycle, islice

from msgspec import Struct, field, structs
from numpy.random import Generator

from p2p.apps import App
from p2p.behaviours import Behaviour
from p2p.crypto import Suite
from p2p.errors import LocalError, PeerError
from p2p.id_list import IdList
from p2p.identity import Certificate, Identity, is_genuine
from p2p.journal import Journal
from p2p.messages import MAX_COUNT, Report, Request, ScorerRequest, Statement, Upload, encode, signed_part
from p2p.sealer import Sealer, SuiteSealer
from p2p.settings import Rules
from p2p.strategies import Strategy
from p2p.triplet import Reading, join_attachments, nonces_of

_SECRETS_KEPT = 128


class NodeState(Struct, gc=False):
    """All that a node must remember, as plain data."""

    buffer: list[bytes] = []
    unconfirmed: dict[bytes, bytes] = {}  # id of the latest copy -> plaintext
    journal: Journal = field(default_factory=Journal)
    table: bytes = b""
    counter: int = 0
    visit: int = 0
    pages_seen: int = 0
    last_upload: float = 0.0
    swaps_held: int = 0  # reported since `last_upload`
    outgoing: Upload | Report | None = None  # kept until it is answered, so that it can be sent again


class Node:
    def __init__(
        self, identity: Identity, rules: Rules, suite: Suite, strategy: Strategy, behaviour: Behaviour, rng: Generator
    ) -> None:
        self.identity = identity
        self.number = identity.certificate.node
        self.rules = rules
        self.suite = suite
        self.strategy = strategy
        self.behaviour = behaviour
        self.rng = rng
        self.sealer: Sealer = SuiteSealer(suite, identity.server, rules.sensing.reading_bytes)
        self.apps: dict[str, App] = {}
        self.state = NodeState()
        self.resealed: list[bytes] = []
        self.last_delivered: list[bytes] = []  # plaintexts
        self._secrets: dict[Certificate, bytes] = {}

    def seal_readings(
        self, times: list[float], xs: Sequence[float], ys: Sequence[float], values: list[float]
    ) -> tuple[Sequence[bytes], list[float], list[bytes]]:
        """The nonces, recorded values and triplets of new measurements.

        The driver puts the triplets into the buffer, before the next visit.
        """
        recorded = self.behaviour.record(times, values)
        if len(recorded) != len(times):
            raise LocalError(f"the behaviour records {len(recorded)} values for {len(times)} readings")
        nonces = self.sealer.new_nonces(len(times))
        if self.apps:
            readings = list(map(self._annotated, map(Reading, nonces, times, xs, ys, recorded)))
            nonces, recorded = nonces_of(readings), [reading.value for reading in readings]
            plaintexts, ids, triplets = self.sealer.seal_annotated(readings)
        else:
            plaintexts, ids, triplets = self.sealer.seal_bare(nonces, times, xs, ys, recorded)
        self.state.unconfirmed.update(zip(ids, plaintexts, strict=True))
        return nonces, list(recorded), triplets

    def _annotated(self, reading: Reading) -> Reading:
        parts = {}
        for name, app in self.apps.items():
            reading = app.annotate(reading)
            if reading.attachment:
                parts[name] = reading.attachment
                reading = structs.replace(reading, attachment=b"")
        return structs.replace(reading, attachment=join_attachments(parts)) if parts else reading

    def _reseal(self, plaintexts: Sequence[bytes]) -> list[bytes]:
        ids, triplets = self.sealer.seal(plaintexts)
        self.state.unconfirmed.update(zip(ids, plaintexts, strict=True))
        return triplets

    def copy_delivered(self, count: int) -> list[bytes]:
        """Fresh seals of readings that have already arrived. An honest node has no use for them."""
        return self.sealer.seal(list(islice(cycle(self.last_delivered), count)))[1]

    def is_busy(self) -> bool:
        """Whether a visit would have anything to upload, report or wait for."""
        state = self.state
        return bool(state.buffer or state.journal.unreported or state.journal.unsettled or state.outgoing)

    def alias(self, scorer: str) -> int | bytes:
        """The name under which that scorer keeps this node's reputation."""
        return self.apps[scorer].alias if scorer in self.apps else self.number

    def refuses(self, partner: int) -> bool:
        """Whether the table from the last visit marks either side untrusted. A newcomer is not on it, and may swap."""
        table, own = self.state.table, self.number
        size = len(table)
        return self.rules.quarantine and ((partner < size and not table[partner]) or (own < size and not table[own]))

    def secret_with(self, peer: Certificate) -> bytes:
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

    def offer(self, first: bool) -> int | None:
        """None declines the swap."""
        offer = self.strategy.offer(len(self.state.buffer), first, self.rng)
        if offer is None or (type(offer) is int and 0 <= offer <= MAX_COUNT):
            return offer
        raise LocalError(f"the strategy offers {offer!r}, but must give None or an int from 0 to {MAX_COUNT}")

    def hand_over(
        self, partner: int, now: float, offer: int, partner_offer: int, received: int
    ) -> tuple[list[bytes], Statement]:
        """This node's half of a swap, and its account of it."""
        triplets = self._take(self.strategy.give(offer, partner_offer))
        return triplets, self.state.journal.note(partner, now, self.sealer.ids_of(triplets), received)

    def _take(self, count: int) -> list[bytes]:
        """Remove `count` triplets from the buffer at random, in an order that does not show which are our own."""
        buffer = self.state.buffer
        if not 0 <= count <= len(buffer):
            raise LocalError(f"the strategy gives {count} triplets, but the node holds {len(buffer)}")
        self.rng.shuffle(buffer)
        taken = buffer[:count]
        del buffer[:count]
        return taken

    def accept(self, triplets: list[bytes], now: float) -> None:
        self.state.buffer += self.behaviour.keep(triplets, now)

    def upload(self, now: float) -> bytes:
        """Begin a visit. The server answers with the id list, which goes to `report`."""
        self.prepare_upload(now)
        return self.request()

    def prepare_upload(self, now: float) -> Upload:
        state = self.state
        if state.outgoing is not None:
            raise LocalError("the last visit is not finished: send `request()` again")
        state.visit += 1
        triplets = []
        if self.rules.upload.holds_back:
            state.swaps_held += sum(statement.received > 0 for statement in state.journal.unreported)
        if not self._holds_back(now):
            triplets = self.behaviour.upload(self._take(len(state.buffer)), now)
            state.last_upload, state.swaps_held = now, 0
        upload = state.outgoing = Upload(state.visit, triplets, state.pages_seen)
        return upload

    def _holds_back(self, now: float) -> bool:
        """Section V-B: a buffer that has been mixed too little would give its owner away."""
        state, rules = self.state, self.rules.upload
        if not rules.holds_back or now - state.last_upload >= rules.max_hold_s:
            return False
        foreign = sum(id_ not in state.unconfirmed for id_ in self.sealer.ids_of(state.buffer))
        return state.swaps_held < rules.min_exchanges or foreign < rules.min_jumbling * len(state.buffer)

    def report(self, delivered: IdList, now: float) -> bytes:
        """Settle what has timed out and retransmit what was lost. The server's answer goes to `finish_visit`."""
        self.prepare_report(delivered, now)
        return self.request()

    def prepare_report(self, delivered: IdList, now: float) -> Report:
        state = self.state
        if not isinstance(state.outgoing, Upload):
            raise LocalError("an id list came without an upload")
        arrivals = delivered.arrivals
        state.pages_seen = delivered.pages_seen
        unconfirmed = state.unconfirmed
        if confirmed := list(filter(arrivals.__contains__, unconfirmed)):
            self.last_delivered = list(map(unconfirmed.pop, confirmed))
        settlements, lost = state.journal.settle(arrivals, now, self.rules.exchange.timeout_s)
        own_lost = [unconfirmed.pop(id_) for id_ in lost if id_ in unconfirmed]
        self.resealed = self._reseal(own_lost) if own_lost else []
        state.buffer += self.resealed
        for app in self.apps.values():
            app.read(delivered.notices, now)
        truth = Report(state.visit, now, state.journal.take_statements(), settlements)
        report = state.outgoing = self.behaviour.report(truth, now)
        return report

    def finish_visit(self, table: bytes) -> None:
        self.state.table = table
        self.state.outgoing = None

    def request(self) -> bytes:
        """The unanswered upload or report, freshly signed."""
        return self._signed(encode(self.state.outgoing))

    def next_errand(self, now: float) -> tuple[App, bytes, bool] | None:
        """An app that has something to say, its request, and whether that is anonymous. The reply goes to the app."""
        for name, app in self.apps.items():
            if call := app.next_call(now):
                errand = encode(ScorerRequest(name, call.body))
                return app, errand if call.anonymous else self._signed(errand), call.anonymous
        return None

    def next_counter(self) -> int:
        self.state.counter += 1
        return self.state.counter

    def _signed(self, body: bytes) -> bytes:
        counter = self.next_counter()
        signature = self.suite.sign(signed_part(self.number, counter, body), self.identity.keys)
        return encode(Request(self.number, counter, body, signature))
