"""The cipher floor, and the time and memory of a whole process."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

from nacl.public import PrivateKey, SealedBox

DAY_TRIPLETS = 57_600
TRIPLET_BYTES = 150
_TURN_S = 40.0


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def _half_floor() -> float:
    """The floor is the time to seal and open a default day's triplets with PyNaCl on one core."""
    key, plaintext = PrivateKey.generate(), os.urandom(TRIPLET_BYTES)
    sender, recipient = SealedBox(key.public_key), SealedBox(key)
    start = time.perf_counter()
    for _ in range(DAY_TRIPLETS // 2):
        recipient.decrypt(sender.encrypt(plaintext))
    return time.perf_counter() - start


def against_floor(measure: Callable[[], float], repeats: int) -> tuple[float, float]:
    """Seconds and floor of the try with the median ratio.

    A shared machine's speed drifts within a minute, so half of each try's floor is taken before it, and half after.
    """
    tries, before = [], _half_floor()
    for _ in range(repeats):
        seconds, after = measure(), _half_floor()
        tries.append((seconds, before + after))
        before = after
    return sorted(tries, key=lambda one: one[0] / one[1])[repeats // 2]


def command_cost(arguments: str, repeats: int = 1) -> Cost:
    """The median of so many runs of `trustmeter`, each in an empty folder. Memory is its largest process's peak."""
    return sorted(_cost(arguments) for _ in range(repeats))[repeats // 2]


def costs_in_turns(small: str, large: str) -> tuple[Cost, Cost]:
    """The small command runs before and after the large one, and in pauses of it, so that both meet the same drift."""
    smalls = [_cost(small)]
    whole = _cost(large, lambda: smalls.append(_cost(small)))
    smalls.append(_cost(small))
    return Cost(fmean(cost.seconds for cost in smalls), max(cost.megabytes for cost in smalls)), whole


def _cost(arguments: str, in_pauses: Callable[[], None] | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        start, paused_s = time.perf_counter(), 0.0
        command = [sys.executable, "-m", "trustmeter", *arguments.split()]
        with subprocess.Popen(command, cwd=folder, stdout=output, stderr=output) as process:
            while in_pauses and _outlasts_a_turn(process.pid):
                paused_s += _pause(process.pid, in_pauses)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start - paused_s
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"trustmeter {arguments} failed:\n{output.read().decode(errors='replace')}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def _outlasts_a_turn(pid: int) -> bool:
    end = time.perf_counter() + _TURN_S
    while time.perf_counter() < end:
        # WNOWAIT leaves the process to wait4, which alone tells its memory.
        if os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            return False
        time.sleep(0.02)
    return True


def _pause(pid: int, meanwhile: Callable[[], None]) -> float:
    start = time.perf_counter()
    os.kill(pid, signal.SIGSTOP)
    try:
        meanwhile()
    finally:
        os.kill(pid, signal.SIGCONT)
    return time.perf_counter() - start
