"""Carries a phone's requests to the server. Whatever step a failure or a kill interrupts, it can be begun again."""

from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

import trio

from experiments.live.resident import Resident
from experiments.live.serving.client import ServerClient, ServerError
from experiments.scenario.errors import InputError
from p2p.identity import Identity, is_genuine
from p2p.visit import RoundTrip, encode_request
from server.web.contract import Description

T = TypeVar("T")

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.05, 1.0
_MOST_REFUSALS = 8


class Uplink:
    """A server that does not answer is waited for, without limit. `on_outage` hears of it once each time."""

    description: Description

    def __init__(self, client: ServerClient, on_outage: Callable[[str], None]) -> None:
        self._client = client
        self._on_outage = on_outage
        self._is_out = False

    async def connect(self) -> None:
        self.description = await self._persist(self._client.describe)

    async def members(self) -> int:
        return len(await self._persist(lambda: self._client.get("trust")))

    async def visit(self, resident: Resident, now: float) -> None:
        """Joining is a change to the phone's first name, with no visit before it."""
        memory = resident.memory
        if memory.next_name is None:
            await self._persist(lambda: self._carry(resident, resident.phone.visit(now), now))
            memory.next_name = resident.phone.next_identity(now)
        if (choice := memory.next_name) is not None:
            if choice == len(resident.identities):
                await self._enrol(resident, now)
            await self._persist(lambda: self._carry(resident, resident.phone.switch_identity(choice, now), now))
            memory.next_name = None
        resident.note_names(now)

    async def _enrol(self, resident: Resident, now: float) -> None:
        keys = resident.memory.next_keys = resident.memory.next_keys or resident.suite.new_keys()
        resident.save()
        certificate = await self._persist(lambda: self._client.register(keys.public, self._stated(now)))
        if certificate.keys != keys.public or not is_genuine(certificate, resident.suite, self.description.keys):
            raise InputError("The server's certificate is not its own word for this node's keys. Check --server.")
        resident.add_name(Identity(keys, certificate, self.description.keys))
        resident.memory.next_keys = None

    async def _carry(self, resident: Resident, trips: Iterator[RoundTrip[bytes]], now: float) -> None:
        for trip in trips:
            request = encode_request(trip)
            resident.phone.count_request(trip, len(request))
            resident.save()
            trip.answer = await self._client.send(trip.route, request, self._stated(now))

    def _stated(self, now: float) -> float | None:
        return now if self.description.clock.speed is None else None

    async def _persist(self, attempt: Callable[[], Awaitable[T]]) -> T:
        pause_s, refusals = _FIRST_PAUSE_S, 0
        while True:
            try:
                outcome = await attempt()
            except ServerError as error:
                refusals += error.status is not None
                if not error.retry or refusals == _MOST_REFUSALS:
                    raise InputError(f"A node cannot go on with its server: {error}") from error
                if not self._is_out:
                    self._is_out = True
                    self._on_outage(f"Waiting for the server: {error}")
                await trio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            else:
                self._is_out = False
                return outcome
