"""Notices when the reputation filter has shut out those whom the models should learn from.

The filter keeps suspects out of training. If a wrong model has made suspects of the honest, nobody is left to correct
it. Section IV-H therefore takes the reputations themselves as an alert. Here each author is counted among its peers:

- The peers of an author who has always reported from one cell are the others who have, such as a street's monitors.
- The peers of an author who moves are everyone. So liars gain nothing by gathering in one cell.

Peers are *locked out* if most of those heard within the window are suspects, or if too few are left to train a model.
All of them are then learnt from, with equal votes, so that a minority still cannot move a model.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from server.grid import Ints, Mask
from server.scorers.shield.settings import ShieldSettings


class _Sighting(NamedTuple):
    """What was last known of an author."""

    epoch: int
    home: int | None  # the one cell of all its reports, or None if it moves
    is_suspect: bool


class LockoutWatch:
    """Follows who reports from where, and who of them the filter holds back."""

    def __init__(self, settings: ShieldSettings) -> None:
        self._settings = settings
        self._recent: dict[int, _Sighting] = {}  # by author
        self._homes: dict[int, int | None] = {}  # by author, also for those who have been silent

    def locked_out(self, epoch: int, author: Ints, cell: Ints, passed: Mask) -> Mask:
        """Take in an epoch's reports, and return which of them come from peers who are locked out."""
        settings = self._settings
        for who, where, is_reputable in set(zip(author.tolist(), cell.tolist(), passed.tolist(), strict=True)):
            if self._homes.setdefault(who, where) != where:
                self._homes[who] = None
            self._recent[who] = _Sighting(epoch, self._homes[who], not is_reputable)
        self._recent = {who: seen for who, seen in self._recent.items() if seen.epoch > epoch - settings.window_epochs}

        peers: Counter[int | None] = Counter()
        suspects: Counter[int | None] = Counter()
        for seen in self._recent.values():
            for home in {seen.home, None}:
                peers[home] += 1
                suspects[home] += seen.is_suspect
        locked = {
            home
            for home, count in peers.items()
            if count >= settings.min_participants
            and (suspects[home] > count / 2 or count - suspects[home] < settings.min_participants)
        }
        return np.array([self._homes[who] in locked for who in author.tolist()], dtype=np.bool_)
