"""`trustmeter node`: a host with no conductor. Each phone follows the shared clock, and finds its peers by itself."""

import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import trio

from experiments.engine.schedule import MEET
from experiments.live.board import Board
from experiments.live.host import Host, open_host
from experiments.live.plan import Plan
from experiments.live.resident import Resident
from experiments.live.serving.client import ServerClient
from experiments.live.turns import FINISH, JOIN, Turn, turns_of
from experiments.scenario.errors import InputError

_POLL_S = 0.1


def chosen_phones(only: str | None, ids: Sequence[str]) -> list[int]:
    """`only` lists the nodes' ids, and ranges of those that are whole numbers."""
    index_of = {name: phone for phone, name in enumerate(ids)}
    chosen = set(range(len(ids)) if only is None else ())
    for word in () if only is None else map(str.strip, only.split(",")):
        ends = [word] if word in index_of else re.split(r"(?<=\d)-(?=\d)", word, maxsplit=1)
        if unknown := [end for end in ends if end not in index_of]:
            raise InputError(
                f"--only: this scenario has no node {unknown[0]!r}. Its nodes go from {ids[0]!r} to {ids[-1]!r}."
            )
        first, last = sorted((index_of[ends[0]], index_of[ends[-1]]))
        chosen.update(range(first, last + 1))
    return sorted(chosen)


class Standalone:
    def __init__(self, plan: Plan, only: str | None, folder: Path, say: Callable[[str], None]) -> None:
        self.scenario, self.movement = plan.scenario, plan.movement
        self._measured = {phone: plan.measured[phone] for phone in chosen_phones(only, self.movement.ids)}
        self.unanswered = 0
        """Calls that reached no partner."""
        self.slept_through = 0
        """Contacts and visits that were due before this process started."""
        self._board = Board(folder)
        self._say = say
        self._turns: dict[int, list[Turn]] = {phone: [] for phone in self._measured}
        for turn in turns_of(self.scenario, self.movement):
            for phone in self._turns.keys() & turn.phones:
                self._turns[phone].append(turn)

    async def run(self, client: ServerClient, speed: float | None, start_now: bool) -> list[Resident]:
        """Until the scenario's end. `speed` and `start_now` are for a server that keeps no time of its own."""
        scenario, ids, measured, board = self.scenario, self.movement.ids, self._measured, self._board
        async with open_host(scenario, ids, measured, board, client, self._say) as host, trio.open_nursery() as radio:
            clock = host.uplink.description.clock
            if clock.speed is None:
                pace = board.agree_on_speed(speed)
                start = board.clock_start()
            elif speed in (None, clock.speed):
                pace, start = clock.speed, time.time() - clock.time_s / clock.speed
            else:
                raise InputError(f"The server keeps the time, at speed {clock.speed:g}. Leave out --speed.")
            awake_from = 0.0 if start is None else (time.time() - start) * pace
            await self._join(host, min(awake_from, self.movement.duration_s))
            await radio.start(host.radio.listen)
            start = start or await self._common_start(start_now)
            over = "The scenario's time is over" if awake_from >= self.movement.duration_s else "Running"
            self._say(f"{over}: {awake_from / 3600:.4g} of {self.movement.duration_s / 3600:.4g} hours have passed.")
            async with trio.open_nursery() as nursery:
                for resident in host.residents.values():
                    nursery.start_soon(self._live, host, resident, start, pace, awake_from)
            radio.cancel_scope.cancel()
        return list(host.residents.values())

    async def _join(self, host: Host, now: float) -> None:
        # Accomplices know each other by their places in the scenario, so those must be their numbers too.
        in_order = any(group.behaviour for group in self.scenario.groups)
        for phone, resident in host.residents.items():
            if in_order and await host.uplink.members() < phone:
                self._say(f"Waiting for the nodes before {self.movement.ids[phone]} to register.")
                while await host.uplink.members() < phone:
                    await trio.sleep(_POLL_S)
            await host.take(Turn(phone, now, JOIN, phone))
            if in_order and resident.identities[0].number != phone:
                raise InputError("Groups with a behaviour need a server with no other members. Give it a new --store.")

    async def _common_start(self, start_now: bool) -> float:
        board, missing = self._board, list(range(len(self.movement.ids)))
        has_said = False
        while (start := board.clock_start()) is None:
            missing = [phone for phone in missing if board.port_of(phone) is None]
            if start_now or not missing:
                board.start_clock(time.time())
                continue
            if not has_said:
                has_said = True
                self._say(f"Waiting for {len(missing)} more nodes. With --start-now the clock starts without them.")
            await trio.sleep(_POLL_S)
        return start

    async def _live(self, host: Host, resident: Resident, start: float, speed: float, awake_from: float) -> None:
        for turn in self._turns[resident.index]:
            if turn.number <= resident.passed:
                continue
            if turn.time < awake_from and turn.kind != FINISH:
                self.slept_through += 1
                resident.pass_up_to(turn.number)
                continue
            await trio.sleep(max(0.0, start + turn.time / speed - time.time()))
            if turn.kind == MEET and turn.partner == resident.index:
                resident.begin(turn)
                await host.radio.watch(turn)
                resident.finish(turn)
            elif not await host.take(turn):
                self.unanswered += 1
                resident.finish(turn)
