"""What a scorer is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from p2p.apps import App, Host
from server.grid import Floats, Ints
from server.setup import Setup


@dataclass(frozen=True, eq=False)
class Readings:
    """A batch of readings, as columns of finite numbers with a row per reading.

    In a swarm the participant is the uploader, who is seldom the author. Times are seconds, and positions metres.
    """

    participant: Ints
    time: Floats
    x: Floats
    y: Floats
    value: Floats
    cell: Ints
    epoch: Ints
    attachments: Mapping[int, bytes] = field(default_factory=dict)
    """What this scorer's app put inside the seal, by row."""
    extra: Mapping[str, Floats] = field(default_factory=dict)
    """Optional columns of a user's table, NaN where empty."""

    def __len__(self) -> int:
        return len(self.value)

    @classmethod
    def of(cls, setup: Setup, participant: Ints, time: Floats, x: Floats, y: Floats, value: Floats) -> "Readings":
        """Build a batch, with each reading's cell and epoch taken from the campaign's grid and epoch length."""
        epoch = np.floor(time / setup.epoch_s).astype(np.int64)
        return cls(participant, time, x, y, value, setup.grid.cells(x, y), epoch)

    @cached_property
    def group(self) -> Ints:
        """The number of each reading's epoch and cell together: from 0, without gaps, by epoch and then by cell."""
        cells = np.unique(self.cell, return_inverse=True)[1]
        groups: Ints = np.unique(self.epoch * (len(self) + 1) + cells, return_inverse=True)[1].astype(np.int64)
        return groups

    def take(self, rows: Ints) -> "Readings":
        """Return the batch of these rows, in this order."""
        attached = self.attachments
        if attached:
            attached = {new: attached[old] for new, old in enumerate(rows.tolist()) if old in attached}
        return replace(
            self,
            participant=self.participant[rows],
            time=self.time[rows],
            x=self.x[rows],
            y=self.y[rows],
            value=self.value[rows],
            cell=self.cell[rows],
            epoch=self.epoch[rows],
            attachments=attached or {},
            extra={name: column[rows] for name, column in self.extra.items()},
        )


@dataclass(frozen=True, eq=False)
class Scores:
    """A scorer's verdict on a batch of readings, with an entry per reading."""

    trust: Floats
    """From 0 to 1."""
    weight: Floats
    """In the estimate for the reading's cell and epoch: finite, and 0 or more."""
    notices: Mapping[bytes, bytes] = field(default_factory=dict)
    """Messages for the phones' apps, by tag. They go on the public list, beside the delivered ids."""


class Scorer(Protocol):
    """Judges readings by their content, epoch by epoch, and keeps a reputation for each participant."""

    suspect_below: float
    """A participant whose reputation is lower is rated low. `server.scorers.verdicts` says when that accuses it."""

    def score(self, readings: Readings, now: float) -> Scores:
        """Score one epoch's readings, and update the reputations.

        It is called once per epoch that has readings, in order. In a swarm, stragglers of earlier epochs come along.
        """

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        """Return each participant's reputation, from 0 to 1, also for one who has sent nothing yet."""


@runtime_checkable
class Accuser(Protocol):
    """A scorer that gives its own verdicts, in place of `suspect_below`."""

    def suspects(self, participants: Sequence[int | bytes]) -> Sequence[bool]:
        """Return whether each participant is a suspect on the record so far, also for one who has sent nothing."""


@runtime_checkable
class Service(Protocol):
    """A scorer that has an app on each phone, and so can hold authors to account without knowing them."""

    def app(self, host: Host) -> App:
        """Build one phone's app. It must need only the settings: a phone in another process builds its own."""

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        """Answer an app's call; `node` is None if it is anonymous. Answering the same call twice must be harmless."""
