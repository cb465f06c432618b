"""From a plan to its result, by way of real processes.

When the processes have ended, the run's record is put together from the phones' stores and the server's log. Only here
does the ground truth meet what they stored.
"""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

import trio

from experiments.engine.events import EventBus
from experiments.engine.record import Recorder, RunRecord
from experiments.engine.run import with_training
from experiments.engine.schedule import observation_times
from experiments.engine.truth import Truth
from experiments.live.coordinator import SERVER_STORE, Coordinator
from experiments.live.host import first_error, raise_open_file_limit
from experiments.live.persistent_phone import PersistentPhone
from experiments.live.plan import Plan
from experiments.live.serving.stored import StoredRun, replay_store
from experiments.live.shared_directory import SharedDirectory
from experiments.metrics.tables import result_of
from experiments.results.run import RunResult
from experiments.scenario.errors import InputError
from p2p.triplet import nonce_in

_FEWEST_DEFAULT_WORKERS = 2
_MOST_DEFAULT_WORKERS = 8


def run_live(
    plan: Plan,
    speed: float,
    workers: int | None,
    say: Callable[[str], None],
    progress: Callable[[float], None],
) -> RunResult:
    """Run a plan on a server and so many node processes, in a temporary folder, and return its result.

    There are never more workers than nodes. Raises InputError for a faulty plug-in, and LiveError if a process fails.
    """
    workers = min(workers or _default_workers(), len(plan.movement.ids))
    raise_open_file_limit()
    with tempfile.TemporaryDirectory(prefix="trustmeter-live-") as name:
        directory = SharedDirectory(Path(name), scratch=True)
        coordinator = Coordinator(plan, directory.folder, speed, workers, say, progress)
        try:
            trio.run(coordinator.run)
        except BaseExceptionGroup as errors:
            raise first_error(errors) from None
        with replay_store(directory.folder / SERVER_STORE) as replay:
            record = record_of(plan, directory, replay)
            if replay.scorer_failures:
                raise InputError(f"{replay.scorer_failures[0]}. The tables need every epoch: mend it, or leave it out.")
            result = result_of(with_training(record))
    if replay.differing:
        result.summary["warnings"].append(
            f"{replay.differing} of the server's answers came out otherwise when its log was replayed for these "
            "tables. A plug-in draws from something other than its generator."
        )
    result.summary["live"] = {
        "speed": speed,
        "speed_held": plan.movement.duration_s / coordinator.elapsed_s,
        "slowed_s": coordinator.scheduler.slowed_s,
        "processes": workers,
        "restarts": coordinator.restart_policy.restarts,
    }
    return result


def _default_workers() -> int:
    cores_beside_server = (os.cpu_count() or 1) - 1
    return min(max(cores_beside_server, _FEWEST_DEFAULT_WORKERS), _MOST_DEFAULT_WORKERS)


def record_of(plan: Plan, directory: SharedDirectory, replay: StoredRun) -> RunRecord:
    """Read the phones' stores, replay the server's log, and return the same record as a run in one process gives."""
    truth = Truth(plan.scenario, plan.movement)
    campaign = replay.campaign
    recorder = Recorder(plan.scenario, plan.movement, truth, replay.grid, campaign, EventBus())
    phones = []
    for index, role in enumerate(truth.roles):
        with closing(directory.open_store(index)) as store:
            phone = PersistentPhone(plan.scenario, index, role, campaign.services, plan.measurements[index], store)
            sensed = store.sensed()
        first, end = truth.samples.first[index : index + 2].tolist()
        if len(sensed) != end - first:
            raise ValueError(f"node {index} stored {len(sensed)} readings, but its sensor made {end - first}")
        nonces = [reading.nonce for reading in sensed]
        values = [reading.value for reading in sensed]
        recorder.note_sensed(index, first, nonces, values)
        truth.phone_of.update((node.number, index) for node in phone.identities)
        phones.append(phone)

    _replay_and_observe(plan, replay, phones, recorder)

    nodes = [node for phone in phones for node in phone.identities]
    unconfirmed = [nonce_in(plaintext) for node in nodes for plaintext in node.state.unconfirmed.values()]
    return recorder.finish([persistent.phone.counts for persistent in phones], truth.rows_of(unconfirmed))


def _replay_and_observe(plan: Plan, replay: StoredRun, phones: Sequence[PersistentPhone], recorder: Recorder) -> None:
    """Apply the server's log, and look at the standings at the times when a run in one process does."""

    def observe(now: float) -> None:
        in_use = [phone.state.identity_at(now) for phone in phones]
        numbers = [identity.number for identity in in_use]
        aliases = {scorer: [identity.alias(scorer) for identity in in_use] for scorer in replay.campaign.scorers}
        recorder.note_standings(now, numbers, aliases)

    observations = deque(observation_times(plan.scenario, plan.movement.duration_s).tolist())
    for entry in replay.entries():
        while observations[0] < entry.time:
            observe(observations.popleft())
        replay.apply(entry)
    for now in observations:
        observe(now)
