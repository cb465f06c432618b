"""`trustmeter node`: some of a scenario's phones, run with no coordinator.

Every process works out the same turns from the scenario. Each of its phones has a task, which sleeps until the phone's
next turn is due and then takes it. The time comes from the server if that has a clock, and otherwise from the shared
directory. That clock waits for nobody: a phone misses the turns that fell due while its process was down, and a call to
a phone that is not running goes unanswered.
"""

import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import trio

from experiments.engine.schedule import MEET
from experiments.live.host import PhoneHost, open_host
from experiments.live.persistent_phone import PersistentPhone
from experiments.live.plan import Plan
from experiments.live.serving.client import ServerClient
from experiments.live.shared_directory import SharedDirectory
from experiments.live.turns import FINISH, JOIN, Turn, turns_of
from experiments.scenario.errors import InputError

_POLL_S = 0.1


def chosen_phones(only: str | None, ids: Sequence[str]) -> list[int]:
    """Return the indices of the phones that --only names by their ids and ranges, as in "0-4,9". None names all."""
    if only is None:
        return list(range(len(ids)))
    index_of = {name: phone for phone, name in enumerate(ids)}
    chosen: set[int] = set()
    for word in map(str.strip, only.split(",")):
        # An id may have a dash of its own.
        ends = [word] if word in index_of else re.split(r"(?<=\d)-(?=\d)", word, maxsplit=1)
        if unknown := [end for end in ends if end not in index_of]:
            raise InputError(
                f"--only: this scenario has no node {unknown[0]!r}. Its nodes go from {ids[0]!r} to {ids[-1]!r}."
            )
        indices = [index_of[end] for end in ends]
        chosen.update(range(min(indices), max(indices) + 1))
    return sorted(chosen)


class StandaloneNodes:
    """Runs the phones that `only` names, with `folder` as the shared directory. `say` gets messages for the user."""

    def __init__(self, plan: Plan, only: str | None, folder: Path, say: Callable[[str], None]) -> None:
        self.scenario = plan.scenario
        self.movement = plan.movement
        self.unanswered = 0
        """The number of calls that reached no partner."""
        self.slept_through = 0
        """The number of contacts and visits that were due before this process started."""
        self._measurements = {phone: plan.measurements[phone] for phone in chosen_phones(only, plan.movement.ids)}
        self._directory = SharedDirectory(folder)
        self._say = say
        self._turns: dict[int, list[Turn]] = {phone: [] for phone in self._measurements}
        for turn in turns_of(self.scenario, self.movement):
            for phone in self._turns.keys() & turn.phones:
                self._turns[phone].append(turn)

    async def run(self, client: ServerClient, speed: float | None, start_now: bool) -> list[PersistentPhone]:
        """Run the phones until the scenario's end, and return them.

        `speed` and `start_now` are for a server that keeps no time of its own.
        """
        duration_s = self.movement.duration_s
        opened = open_host(self.scenario, self.movement.ids, self._measurements, self._directory, client, self._say)
        async with opened as host, trio.open_nursery() as listening:
            server_clock = host.uplink.description.clock
            # `start` is the Unix time at which the emulated time was 0, or None if the clock has yet to start.
            if server_clock.speed is None:
                speed = self._directory.agree_on_speed(speed)
                start = self._directory.clock_start()
            elif speed in (None, server_clock.speed):
                speed = server_clock.speed
                start = time.time() - server_clock.time_s / speed
            else:
                raise InputError(f"The server keeps the time, at speed {server_clock.speed:g}. Leave out --speed.")
            awake_from = 0.0 if start is None else (time.time() - start) * speed
            await self._join(host, min(awake_from, duration_s))
            await listening.start(host.radio.listen)
            start = start or await self._wait_for_start(start_now)
            status = "The scenario's time is over" if awake_from >= duration_s else "Running"
            self._say(f"{status}: {awake_from / 3600:.4g} of {duration_s / 3600:.4g} hours have passed.")
            async with trio.open_nursery() as nursery:
                for phone in host.phones.values():
                    nursery.start_soon(self._take_turns, host, phone, start, speed, awake_from)
            listening.cancel_scope.cancel()
        return list(host.phones.values())

    async def _join(self, host: PhoneHost, now: float) -> None:
        """Register the phones that are not members yet."""
        # Accomplices know each other by their places in the scenario, so those must be their numbers too.
        in_order = any(group.behaviour for group in self.scenario.groups)
        for index, phone in host.phones.items():
            if in_order and await host.uplink.count_members() < index:
                self._say(f"Waiting for the nodes before {self.movement.ids[index]} to register.")
                while await host.uplink.count_members() < index:
                    await trio.sleep(_POLL_S)
            await host.take_turn(Turn(number=index, time=now, kind=JOIN, owner=index))
            if in_order and phone.identities[0].number != index:
                raise InputError("Groups with a behaviour need a server with no other members. Give it a new --store.")

    async def _wait_for_start(self, start_now: bool) -> float:
        """Return the Unix time at which the shared clock starts. The first process to see all phones up starts it."""
        directory = self._directory
        missing = list(range(len(self.movement.ids)))
        has_told_user = False
        while (start := directory.clock_start()) is None:
            missing = [phone for phone in missing if directory.port_of(phone) is None]
            if start_now or not missing:
                directory.start_clock(time.time())
                continue
            if not has_told_user:
                has_told_user = True
                self._say(f"Waiting for {len(missing)} more nodes. With --start-now the clock starts without them.")
            await trio.sleep(_POLL_S)
        return start

    async def _take_turns(
        self, host: PhoneHost, phone: PersistentPhone, start: float, speed: float, awake_from: float
    ) -> None:
        """Take each of a phone's turns when it is due. Those before the emulated time `awake_from` are missed."""
        for turn in self._turns[phone.index]:
            if turn.number <= phone.last_turn_over:
                continue
            if turn.time < awake_from and turn.kind != FINISH:
                self.slept_through += 1
                phone.mark_over(turn.number)
                continue
            await trio.sleep(max(0.0, start + turn.time / speed - time.time()))
            if turn.kind == MEET and turn.partner == phone.index:
                # The radio answers the call. The phone only has to stay in the contact.
                phone.begin_turn(turn)
                await host.radio.wait_for_caller(turn)
                phone.finish_turn(turn)
            elif not await host.take_turn(turn):
                self.unanswered += 1
                phone.finish_turn(turn)
