"""Phones that follow the protocol, and afterwards tell the curious server what they were handed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.engine.observations import Collusion, SeenHandover
from experiments.engine.swarm import AnySwarm
from experiments.scenario.streams import stream
from p2p.messages import Batch, TicketedBatch
from p2p.node import Node


class Colluders:
    """Listens at `privacy.colluders` of a swarm's phones, drawn from the honest ones. It changes nothing in the run."""

    def __init__(self, swarm: AnySwarm) -> None:
        self._opener: Any = swarm.campaign.opener
        scenario = swarm.scenario
        honest = np.flatnonzero(~swarm.truth.hostile())
        count = max(round(scenario.privacy.colluders * len(swarm.phones)), 1)
        self._phones: list[int] = sorted(stream(scenario.run.seed, "colluders").permutation(honest)[:count].tolist())
        self._handed: list[tuple[bytes, SeenHandover]] = []
        for phone in self._phones:
            self._listen_at(swarm.phones[phone].node)

    def testimony(self, reading_of_id: dict[bytes, int]) -> Collusion:
        """Return what they tell a server that has opened the triplets with these ids."""
        handovers = [handover._replace(reading=reading_of_id.get(id_)) for id_, handover in self._handed]
        return Collusion(self._phones, handovers)

    def _listen_at(self, node: Node[Any]) -> None:
        accept = node.accept

        def accept_and_note(batch: Batch[Any], partner: int, now: float) -> bytes:
            receipt = accept(batch, partner, now)
            ids = node.sealer.ids_of(batch.triplets)
            tickets: Sequence[int | None] = batch.tickets if isinstance(batch, TicketedBatch) else [None] * len(ids)
            for id_, ticket in zip(ids, tickets, strict=True):
                self._handed.append((self._opener.join([id_]), SeenHandover(None, partner, node.number, now, ticket)))
            return receipt

        # A node's watcher is not shown the tickets.
        node.accept = accept_and_note  # type: ignore[method-assign]
