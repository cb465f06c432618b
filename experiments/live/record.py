"""The record of a finished live run. Only here does the ground truth meet what nodes and server stored."""

from bisect import bisect_right
from collections import deque
from contextlib import closing
from operator import attrgetter

from experiments.engine.events import EventBus
from experiments.engine.record import Recorder, RunRecord
from experiments.engine.schedule import observation_times
from experiments.engine.truth import Truth
from experiments.live.board import Board
from experiments.live.plan import Plan
from experiments.live.resident import Resident
from experiments.live.serving.stored import StoredRun
from p2p.triplet import nonce_in


def record_of(plan: Plan, board: Board, replay: StoredRun) -> RunRecord:
    """Read the phones' stores, replay the server's log, and return the same record as a run in one process gives."""
    truth = Truth(plan.scenario, plan.movement)
    campaign = replay.campaign
    recorder = Recorder(plan.scenario, plan.movement, truth, replay.grid, campaign, EventBus())
    residents = []
    for index, role in enumerate(truth.roles):
        with closing(board.open_store(index)) as store:
            resident = Resident(plan.scenario, index, role, campaign.services, plan.measured[index], store)
            sensed = store.sensed()
        first, end = truth.samples.first[index : index + 2].tolist()
        if len(sensed) != end - first:
            raise ValueError(f"node {index} stored {len(sensed)} readings, but its sensor made {end - first}")
        recorder.note_sensed(index, first, [nonce for _, nonce, _ in sensed], [value for _, _, value in sensed])
        truth.phone_of.update((node.number, index) for node in resident.identities)
        residents.append(resident)

    def observe(now: float) -> None:
        histories = [resident.memory.known_as for resident in residents]
        names = [known_as[bisect_right(known_as, now, key=attrgetter("time")) - 1] for known_as in histories]
        aliases = {scorer: [one.aliases.get(scorer, one.number) for one in names] for scorer in campaign.scorers}
        recorder.note_standings(now, [one.number for one in names], aliases)

    observations = deque(observation_times(plan.scenario, plan.movement.duration_s).tolist())
    for entry in replay.entries():
        while observations[0] < entry.time:
            observe(observations.popleft())
        replay.apply(entry)
    for now in observations:
        observe(now)

    nodes = [node for resident in residents for node in resident.identities]
    unconfirmed = [nonce_in(plaintext) for node in nodes for plaintext in node.state.unconfirmed.values()]
    return recorder.finish([resident.phone.counts for resident in residents], truth.rows_of(unconfirmed))
