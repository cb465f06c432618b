"""The cipher floor, and the time and memory of a whole process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

from nacl.public import PrivateKey, SealedBox

DAY_TRIPLETS = 57_600
TRIPLET_BYTES = 150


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


def _cost(arguments: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        command = [sys.executable, "-m", "trustmeter", *arguments.split()]
        with subprocess.Popen(command, cwd=folder, stdout=output, stderr=output) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"trustmeter {arguments} failed:\n{output.read().decode(errors='replace')}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
