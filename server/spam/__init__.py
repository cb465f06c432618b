"""Tells false readings from good ones. A plug-in is built as `Class(setup, **spam_check.options)`."""

from collections.abc import Sequence
from typing import Protocol

from p2p.triplet import Reading

BUILT_IN = {"watchdog": "server.spam.watchdog:Watchdog", "shield": "server.spam.shield:ShieldCheck"}


class SpamCheck(Protocol):
    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        """For each new reading of one upload, whether it is spam."""
