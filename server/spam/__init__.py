"""Spam checks, which tell false readings from good ones as they arrive. Their verdicts drive R'.

A plug-in is built as `Class(setup, **spam_check.options)`.
"""

from collections.abc import Sequence
from typing import Protocol

from p2p.triplet import Reading

BUILT_IN = {
    "watchdog": "server.spam.watchdog:Watchdog",
    "shield": "server.spam.shield:ShieldCheck",
    "residual": "server.spam.residual:ResidualCheck",
}


class SpamCheck(Protocol):
    """Gives a verdict on each reading. It knows who uploaded a reading, but not who sensed it."""

    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        """Return, for each new reading of one upload, whether it is spam."""
