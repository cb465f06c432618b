"""The cipher floor, and the time and memory of a whole process."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from nacl.public import PrivateKey, SealedBox

DAY_TRIPLETS = 57_600
TRIPLET_BYTES = 150


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cipher_floor() -> float:
    """Seconds to seal and open a default day's triplets with PyNaCl on one core."""
    key, plaintext = PrivateKey.generate(), os.urandom(TRIPLET_BYTES)
    sender, recipient = SealedBox(key.public_key), SealedBox(key)
    start = time.perf_counter()
    for _ in range(DAY_TRIPLETS):
        recipient.decrypt(sender.encrypt(plaintext))
    return time.perf_counter() - start


def command_cost(arguments: str, repeats: int = 1) -> Cost:
    """The fastest of so many runs of `trustmeter`, each in an empty folder. Memory is its largest process's peak."""
    return min(_cost(arguments) for _ in range(repeats))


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
