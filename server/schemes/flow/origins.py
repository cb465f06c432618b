"""Works forward through the exchanges, to the expected make-up of each upload by the nodes that sensed it.

Each buffer is a *mix*: how many of its triplets each origin is expected to have sensed. Sensing adds to the node's own
entry. A handover takes the same share of every entry, since buffers are taken to be well mixed, and adds triplets in
those proportions to the taker's mix.

What a node takes depends on its partner's mix at that moment, so all nodes' intervals are replayed together, in order
of time. At one instant all sides give before any takes. Triplets from a partner that has not reported the exchange by
then have the origin `UNKNOWN`.

Under `upload.handovers`, a node's mix outlasts its visits, and only the triplets that have made their last hop are put
aside for the next upload. Tickets are hidden from the server, but their law is known (see `p2p.tickets`): from hop
number `upload.handovers` on, each is the last with a fixed chance. So a mix counts its triplets by their hops too.
"""

from heapq import heappop, heappush
from itertools import count

from msgspec import Struct

from p2p.tickets import CHANCE_OF_ANOTHER_HOP
from server.schemes.flow.intervals import BufferStep, ExchangeSide, UploadInterval

Mix = dict[int, float]
"""The expected number of triplets, by origin."""

UNKNOWN = -1
# In a mixing node's buffer, a key also counts the hops that the triplets have made, up to `upload.handovers`.
_PER_HOP = 1 << 32
_MIN_TRIPLETS = 0.02  # less of one origin is not followed, which keeps the mixes short


class TracedUpload(Struct, gc=False):
    """An upload interval, and the mix of the upload that ends it."""

    interval: UploadInterval
    mix: Mix


class _Buffer(Struct, order=True, gc=False):
    """An interval that is being replayed. Buffers sort by their next action, which the first three fields decide."""

    due: float
    has_given: bool  # in the step at `index`, so that taking comes next
    serial: int  # breaks ties
    interval: UploadInterval
    index: int = 0  # of the next step; past the last one comes the upload
    mix: Mix = {}
    outbox: Mix = {}  # only under `upload.handovers`


class OriginTracer:
    """Replays upload intervals in order of time, and hands out each upload's mix once the replay reaches it."""

    def __init__(self, handovers: int = 0) -> None:
        self._handovers = handovers
        self._carried: dict[int, Mix] = {}  # by node: what its last upload left behind
        self._queue: list[_Buffer] = []
        self._serials = count()
        self._offered: dict[ExchangeSide, Mix] = {}  # a giver's mix at a handover, until its partner takes

    def add(self, interval: UploadInterval) -> None:
        """Queue an interval for the replay."""
        self._schedule(_Buffer(due=0.0, has_given=False, serial=0, interval=interval))

    def advance(self, until: float, oldest: float) -> list[TracedUpload]:
        """Replay up to `until`, a time that nearly all nodes have reported, and return the uploads on the way.

        Handovers from before `oldest` that nobody took are forgotten.
        """
        uploads = []
        queue = self._queue
        while queue and queue[0].due <= until:
            buffer = heappop(queue)
            interval = buffer.interval
            if carried := self._carried.pop(interval.node, None):
                _add(buffer.mix, carried, 1.0)
            if buffer.index == len(interval.steps):
                buffer.mix[interval.node] = buffer.mix.get(interval.node, 0.0) + interval.sensed_last
                uploads.append(TracedUpload(interval, self._split_upload(buffer) if self._handovers else buffer.mix))
                continue
            if buffer.has_given:
                self._take(buffer, interval.steps[buffer.index])
                buffer.index += 1
            else:
                self._give(buffer, interval.steps[buffer.index])
            buffer.has_given = not buffer.has_given
            self._schedule(buffer)
        self._offered = {
            (giver, taker, time): mix for (giver, taker, time), mix in self._offered.items() if time >= oldest
        }
        return uploads

    def _schedule(self, buffer: _Buffer) -> None:
        """Queue the buffer for its next action."""
        interval = buffer.interval
        if buffer.index < len(interval.steps):
            buffer.due = min(interval.steps[buffer.index].time, interval.upload_time)
        else:
            buffer.due = interval.upload_time
            buffer.has_given = True  # an upload, too, comes after all handovers of its instant
        buffer.serial = next(self._serials)
        heappush(self._queue, buffer)

    def _give(self, buffer: _Buffer, step: BufferStep) -> None:
        """Add what the node sensed before this step, and take the handed share out of its mix."""
        node = buffer.interval.node
        mix = buffer.mix
        mix[node] = mix.get(node, 0.0) + step.sensed
        if step.given_share:
            self._offered[node, step.partner, step.time] = mix
            staying = 1 - step.given_share
            buffer.mix = {origin: rest for origin, held in mix.items() if (rest := held * staying) > _MIN_TRIPLETS}

    def _take(self, buffer: _Buffer, step: BufferStep) -> None:
        """Add the triplets that the node kept, in the proportions of its partner's mix."""
        offered = self._offered.pop((step.partner, buffer.interval.node, step.time), {})
        if not step.kept:
            return
        total = sum(offered.values())
        if not total:
            offered = {UNKNOWN: 1.0}
            total = 1.0
        scale = step.kept / total
        if not self._handovers:
            _add(buffer.mix, offered, scale)
            return
        least = self._handovers
        for key, held in offered.items():
            hops, origin = _unpack(key)
            hops = least if origin == UNKNOWN else min(hops + 1, least)
            # An author does not upload what comes back to it.
            is_ready = hops == least and origin != buffer.interval.node
            ending = held * scale * (1 - CHANCE_OF_ANOTHER_HOP) if is_ready else 0.0
            if ending:
                buffer.outbox[origin] = buffer.outbox.get(origin, 0.0) + ending
            key = origin + hops * _PER_HOP
            buffer.mix[key] = buffer.mix.get(key, 0.0) + held * scale - ending

    def _split_upload(self, buffer: _Buffer) -> Mix:
        """Return the mix of a mixing node's upload, and carry the rest into its next interval.

        The upload is filled from the outbox, then from the others' triplets in the buffer, and last from its own.
        """
        node = buffer.interval.node
        own = {node: buffer.mix.pop(node)}
        uploaded: Mix = {}
        left: Mix = {}
        room = float(buffer.interval.uploaded)
        for pile in (buffer.outbox, buffer.mix, own):
            total = sum(pile.values())
            share = min(room / total, 1) if total else 0
            room = max(room - total, 0)
            _add(uploaded, pile, share)
            _add(left, pile, 1 - share)
        self._carried[node] = {origin: held for origin, held in left.items() if held > _MIN_TRIPLETS}
        by_origin: Mix = {}
        for key, held in uploaded.items():
            _, origin = _unpack(key)
            by_origin[origin] = by_origin.get(origin, 0.0) + held
        return {origin: held for origin, held in by_origin.items() if held > _MIN_TRIPLETS or origin == node}


def _unpack(key: int) -> tuple[int, int]:
    """Return the hops and the origin in a key of a mixing node's buffer."""
    hops = (key - UNKNOWN) // _PER_HOP
    return hops, key - hops * _PER_HOP


def _add(mix: Mix, other: Mix, scale: float) -> None:
    """Add `scale` times another mix to this one."""
    for origin, held in other.items():
        mix[origin] = mix.get(origin, 0.0) + held * scale
