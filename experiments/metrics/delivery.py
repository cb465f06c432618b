"""What became of the readings: how many arrived, who uploaded them, and how long they took."""

import numpy as np
from numpy.typing import NDArray

from experiments.engine.record import RunRecord
from experiments.results.tables import Table

LATENCY_BIN_S = 60


class DeliveryStats:
    """Counts per node, and the latency of each delivered reading."""

    def __init__(self, record: RunRecord) -> None:
        samples = record.truth.samples
        authors = samples.authors().astype(np.int32)
        first = record.uploads.delivered
        again = record.uploads.duplicates
        rows = first.rows
        first_uploaders = first.uploaders
        awaited = np.array(record.unconfirmed, np.int32)
        uploaders = np.concatenate([first_uploaders, again.uploaders])
        uploaded_authors = authors[np.concatenate([rows, again.rows])]

        def per_node(nodes: NDArray[np.int32]) -> NDArray[np.intp]:
            return np.bincount(nodes, minlength=len(record.movement.ids))

        self.generated = np.diff(samples.first)
        self.delivered = per_node(authors[rows])
        self.pending = per_node(authors[awaited[~np.isin(awaited, rows)]])
        """Read from the authors' own stores, so that a reading lost for good would show as a gap in the sums."""
        self.uploaded = per_node(uploaders)
        self.uploaded_for_others = per_node(uploaders[uploaders != uploaded_authors])
        self.spam = per_node(first_uploaders[record.uploads.flagged])
        self.latency_s = first.times - samples.time[rows]

    def jumbling(self) -> list[float | None]:
        """Return the share of each node's uploads that others sensed: the paper's jumbling degree."""
        return [
            others / total if total else None
            for others, total in zip(self.uploaded_for_others.tolist(), self.uploaded.tolist(), strict=True)
        ]

    def overall_jumbling(self) -> float:
        """Return the share of all uploaded readings that their uploader did not sense."""
        return float(self.uploaded_for_others.sum() / max(self.uploaded.sum(), 1))

    def latency_table(self) -> Table:
        """Return the histogram of latencies, by each bin's upper end."""
        bins, readings = np.unique(np.ceil(self.latency_s / LATENCY_BIN_S).clip(min=1).astype(int), return_counts=True)
        return {"latency_s": bins * LATENCY_BIN_S, "readings": readings}

    def latency_summary(self) -> dict[str, float | None]:
        """Return the mean, median and 95th percentile, or None for each if nothing was delivered."""
        if not len(self.latency_s):
            return dict.fromkeys(("mean", "median", "p95"))
        median, p95 = np.percentile(self.latency_s, [50, 95]).tolist()
        return {"mean": float(self.latency_s.mean()), "median": median, "p95": p95}
