"""From a scenario to its result, by way of real processes."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import trio

from experiments.live.board import Board
from experiments.live.conductor import SERVER_STORE, Conductor
from experiments.live.host import allow_many_files, first_of
from experiments.live.plan import Plan
from experiments.live.record import record_of
from experiments.live.serving.stored import replay_store
from experiments.metrics.tables import result_of
from experiments.results.run import RunResult
from experiments.scenario.errors import InputError

_USUAL_PROCESSES = range(2, 9)


def run_live(
    plan: Plan,
    speed: float,
    processes: int | None,
    say: Callable[[str], None],
    progress: Callable[[float], None],
) -> RunResult:
    """There are never more node processes than nodes, and None stands for a few."""
    usual = min(max((os.cpu_count() or 1) - 1, _USUAL_PROCESSES[0]), _USUAL_PROCESSES[-1])
    processes = min(processes or usual, len(plan.movement.ids))
    allow_many_files()
    with tempfile.TemporaryDirectory(prefix="trustmeter-live-") as name:
        board = Board(Path(name), scratch=True)
        conductor = Conductor(plan, board.folder, speed, processes, say, progress)
        try:
            trio.run(conductor.run)
        except BaseExceptionGroup as errors:
            raise first_of(errors) from None
        with replay_store(board.folder / SERVER_STORE) as replay:
            record = record_of(plan, board, replay)
            if replay.scorer_failures:
                raise InputError(f"{replay.scorer_failures[0]}. The tables need every epoch: mend it, or leave it out.")
            result = result_of(record)
    if replay.differing:
        result.summary["warnings"].append(
            f"{replay.differing} of the server's answers came out otherwise when its log was replayed for these "
            "tables. A plug-in draws from something other than its generator."
        )
    result.summary["live"] = {
        "speed": speed,
        "speed_held": plan.movement.duration_s / conductor.elapsed_s,
        "slowed_s": conductor.schedule.lost_s,
        "processes": processes,
        "restarts": conductor.restarts.count,
    }
    return result
