"""A finished live run as a swarm to be measured. Only here does the ground truth meet what nodes and server stored."""

from bisect import bisect_right
from collections import deque
from contextlib import closing
from operator import attrgetter

from experiments.engine.schedule import observation_times
from experiments.engine.swarm import Swarm
from experiments.live.board import Board
from experiments.live.plan import Plan
from experiments.live.resident import Resident
from experiments.live.store import Names
from server.campaign import Campaign
from server.storage.replay import Replay


class Aftermath(Swarm):
    def __init__(self, plan: Plan, board: Board, replay: Replay) -> None:
        self._measured = plan.measured
        self._board = board
        self._replay = replay
        self._known_as: list[list[Names]] = []
        super().__init__(plan.scenario, plan.movement)
        observations = deque(observation_times(plan.scenario, plan.movement.duration_s).tolist())
        for entry in replay.entries():
            while observations[0] < entry.time:
                self._look(observations.popleft())
            replay.apply(entry)
        for now in observations:
            self._look(now)

    def _open_campaign(self) -> Campaign:
        return self._replay.campaign

    def _gather_phones(self) -> None:
        truth = self.truth
        for index, part in enumerate(self.parts):
            with closing(self._board.open_store(index)) as store:
                resident = Resident(self.scenario, index, part, self.campaign.services, self._measured[index], store)
                sensed = store.sensed()
            first, end = truth.samples.first[index : index + 2].tolist()
            if len(sensed) != end - first:
                raise ValueError(f"node {index} stored {len(sensed)} readings, but its sensor made {end - first}")
            truth.note_sensed(first, [nonce for _, nonce, _ in sensed], [value for _, _, value in sensed])
            truth.phone_of.update((node.number, index) for node in resident.names)
            self.phones.append(resident.phone)
            self._known_as.append(resident.memory.known_as)

    def _look(self, now: float) -> None:
        names = [known_as[bisect_right(known_as, now, key=attrgetter("time")) - 1] for known_as in self._known_as]
        aliases = {scorer: [one.aliases.get(scorer, one.number) for one in names] for scorer in self.campaign.scorers}
        self.note_standings(now, [one.number for one in names], aliases)
