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
    """Columns of finite numbers. In a swarm the participant is the uploader, who is seldom the author."""

    participant: Ints
    time: Floats
    x: Floats
    y: Floats
    value: Floats
    cell: Ints
    epoch: Ints
    attachments: Mapping[int, bytes] = field(default_factory=dict)
    """By row: what this scorer's app put inside the seal."""
    extra: Mapping[str, Floats] = field(default_factory=dict)
    """Optional columns of a user's table, NaN where empty."""

    def __len__(self) -> int:
        return len(self.value)

    @classmethod
    def of(cls, setup: Setup, participant: Ints, time: Floats, x: Floats, y: Floats, value: Floats) -> "Readings":
        epoch = np.floor(time / setup.epoch_s).astype(np.int64)
        return cls(participant, time, x, y, value, setup.grid.cells(x, y), epoch)

    @cached_property
    def group(self) -> Ints:
        """Numbers each reading's (epoch, cell) from 0, in that order."""
        cells = np.unique(self.cell, return_inverse=True)[1]
        groups: Ints = np.unique(self.epoch * (len(self) + 1) + cells, return_inverse=True)[1].astype(np.int64)
        return groups

    def take(self, rows: Ints) -> "Readings":
        """These rows, in this order."""
        attached = self.attachments
        return replace(
            self,
            participant=self.participant[rows],
            time=self.time[rows],
            x=self.x[rows],
            y=self.y[rows],
            value=self.value[rows],
            cell=self.cell[rows],
            epoch=self.epoch[rows],
            attachments={new: attached[old] for new, old in enumerate(rows.tolist()) if old in attached}
            if attached
            else {},
            extra={name: column[rows] for name, column in self.extra.items()},
        )


@dataclass(frozen=True, eq=False)
class Scores:
    """Per reading: its trust from 0 to 1, and its weight, 0 or more, in the estimate for its cell and epoch."""

    trust: Floats
    weight: Floats
    notices: Mapping[bytes, bytes] = field(default_factory=dict)
    """By tag: what goes on the public list, beside the delivered ids."""


class Scorer(Protocol):
    suspect_below: float
    """A participant whose reputation is lower counts as accused, in the scorer's MCC."""

    def score(self, readings: Readings, now: float) -> Scores:
        """Called once per epoch that has readings, in order. In a swarm, stragglers of earlier epochs come along."""

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        """From 0 to 1, also for a participant who has sent nothing yet."""


@runtime_checkable
class Service(Protocol):
    """A scorer that has an app on each phone, and so can hold authors to account without knowing them."""

    def app(self, host: Host) -> App:
        """The phone's part. It must need only the settings: a phone in another process builds its own."""

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        """Answer an app's call; `node` is None if it is anonymous. Answering the same call twice must be harmless."""
