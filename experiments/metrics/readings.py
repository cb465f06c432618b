"""What became of the readings: per node, and how long they took."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.engine.truth import Truth
from experiments.results.tables import Table

LATENCY_BIN_S = 60


class DeliveryStats:
    """Counts per node. `pending` is read from the authors' own stores, so a lost reading would show as a gap."""

    def __init__(self, truth: Truth, unconfirmed: list[bytes]) -> None:
        samples = truth.samples
        nodes, authors = len(samples.first) - 1, samples.authors().astype(np.int32)
        first, again = truth.delivered, truth.duplicates
        rows, first_uploaders, flagged = first.rows, first.uploaders, np.asarray(truth.flagged, dtype=bool)
        held = truth.rows_in(unconfirmed)
        uploaders = np.concatenate([first_uploaders, again.uploaders])
        uploaded_authors = authors[np.concatenate([rows, again.rows])]

        def per_node(owners: NDArray[Any]) -> NDArray[np.intp]:
            return np.bincount(owners, minlength=nodes)

        self.generated = np.diff(samples.first)
        self.delivered = per_node(authors[rows])
        self.pending = per_node(authors[held[~np.isin(held, rows)]])
        self.uploaded = per_node(uploaders)
        self.uploaded_for_others = per_node(uploaders[uploaders != uploaded_authors])
        self.spam = per_node(first_uploaders[flagged])
        self.latency_s = first.times - samples.time[rows]

    def jumbling(self) -> list[float | None]:
        """The share of each node's uploads that others sensed."""
        return [
            others / total if total else None
            for others, total in zip(self.uploaded_for_others.tolist(), self.uploaded.tolist(), strict=True)
        ]

    def overall_jumbling(self) -> float:
        return float(self.uploaded_for_others.sum() / max(self.uploaded.sum(), 1))

    def latency_table(self) -> Table:
        bins, readings = np.unique(np.ceil(self.latency_s / LATENCY_BIN_S).clip(min=1).astype(int), return_counts=True)
        return {"latency_s": bins * LATENCY_BIN_S, "readings": readings}

    def latency_summary(self) -> dict[str, float | None]:
        if not len(self.latency_s):
            return dict.fromkeys(("mean", "median", "p95"))
        median, p95 = np.percentile(self.latency_s, [50, 95]).tolist()
        return {"mean": float(self.latency_s.mean()), "median": median, "p95": p95}
