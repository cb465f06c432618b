"""Carries the phones' requests to the server, and tries again until they get through.

A visit has up to three steps: the round trips of `p2p.visit`, registering a new identity if the behaviour wants one,
and changing to another identity. The phone saves before each request, and its state tells which step it is in. So a
visit that a failure or a kill has interrupted can simply be begun again.
"""

from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

import trio

from experiments.live.persistent_phone import PersistentPhone
from experiments.live.serving.client import ServerClient, ServerError
from experiments.scenario.errors import InputError
from p2p.identity import Identity, is_genuine
from p2p.visit import RoundTrip, encode_request
from server.web.contract import Description

T = TypeVar("T")

_FIRST_PAUSE_S = 0.05
_LONGEST_PAUSE_S = 1.0
_MOST_REFUSALS = 8
_REMIND_EVERY_S = 30.0


class Uplink:
    """The way to the server for all phones of one process. Methods raise InputError if the server keeps refusing.

    A server that does not answer is waited for, without limit. `on_outage` gets a message when an outage begins,
    at intervals while it lasts, and when it ends.
    """

    description: Description
    """What the server says of its campaign. It is there after `connect`."""

    def __init__(self, client: ServerClient, on_outage: Callable[[str], None]) -> None:
        self._client = client
        self._on_outage = on_outage
        client.on_wait = self._note_wait
        self._failing_since: float | None = None
        self._told_at = 0.0

    async def connect(self) -> None:
        """Wait for the server, and fetch its description."""
        self.description = await self._with_retries(self._client.describe)

    async def count_members(self) -> int:
        """Return how many identities have registered. The trust table has a byte for each."""
        return len(await self._with_retries(lambda: self._client.get("trust")))

    async def visit(self, persistent: PersistentPhone, now: float) -> None:
        """Make or resume a phone's visit. A phone that has no identity yet only registers its first."""
        state = persistent.state
        if state.next_identity is None:
            await self._with_retries(lambda: self._send_all(persistent, persistent.phone.visit(now), now))
            state.next_identity = persistent.phone.next_identity(now)
        if (choice := state.next_identity) is not None:
            if choice == len(persistent.identities):
                await self._register(persistent, now)
            phone = persistent.phone
            await self._with_retries(lambda: self._send_all(persistent, phone.switch_identity(choice, now), now))
            state.next_identity = None
        persistent.note_identity_in_use(now)

    async def _register(self, persistent: PersistentPhone, now: float) -> None:
        """Get a certificate for new keys, and add that identity to the phone."""
        state = persistent.state
        keys = state.next_keys or persistent.suite.new_keys()
        state.next_keys = keys
        persistent.save()
        certificate = await self._with_retries(lambda: self._client.register(keys.public, self._time_to_send(now)))
        if certificate.keys != keys.public or not is_genuine(certificate, persistent.suite, self.description.keys):
            raise InputError("The server's certificate is not its own word for this node's keys. Check --server.")
        persistent.add_identity(Identity(keys, certificate, self.description.keys))
        state.next_keys = None

    async def _send_all(self, persistent: PersistentPhone, trips: Iterator[RoundTrip[bytes]], now: float) -> None:
        """Send each request in turn, and fill in its answer."""
        for trip in trips:
            request = encode_request(trip)
            persistent.phone.count_request(trip, len(request))
            persistent.save()
            compact = trip.node.rules.custody is not None
            trip.answer = await self._client.send(trip.route, request, self._time_to_send(now), compact)

    def _time_to_send(self, now: float) -> float | None:
        """Return `now` for a server that takes its time from the requests, and None for one with its own clock."""
        return now if self.description.clock.speed is None else None

    async def _with_retries(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Repeat `attempt`, with growing pauses, until it succeeds. Return its result."""
        pause_s = _FIRST_PAUSE_S
        refusals = 0
        while True:
            try:
                result = await attempt()
            except ServerError as error:
                if error.status is not None:
                    refusals += 1
                if not error.retry or refusals == _MOST_REFUSALS:
                    raise InputError(f"A node cannot go on with its server: {error}") from error
                self._note_failure(error)
                await trio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            else:
                if self._failing_since is not None:
                    self._failing_since = None
                    self._on_outage("The server answers again.")
                return result

    def _note_wait(self, error: ServerError) -> None:
        """Count a refusal that the client waits out as a failure, unless it only slows us down."""
        if error.error != "too_fast":
            self._note_failure(error)

    def _note_failure(self, error: ServerError) -> None:
        """Tell of an outage that has just begun, or has gone on for long."""
        now = trio.current_time()
        if self._failing_since is None:
            self._failing_since = self._told_at = now
            self._on_outage(f"Waiting for the server: {error}")
        elif now >= self._told_at + _REMIND_EVERY_S:
            self._told_at = now
            self._on_outage(f"The server has kept failing for {now - self._failing_since:,.0f} s: {error}")
