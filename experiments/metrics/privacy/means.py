"""One measure's mean over the readings: in all, by node and by period."""

import numpy as np
from numpy.typing import NDArray


class Means:
    def __init__(self, nodes: int, periods: int) -> None:
        self._by_node, self._by_period = np.zeros((2, nodes)), np.zeros((2, periods))

    def add(
        self,
        values: NDArray[np.float64] | NDArray[np.bool_],
        nodes: NDArray[np.integer],
        periods: NDArray[np.integer],
        where: NDArray[np.bool_] | slice,
    ) -> None:
        for (sums, counts), groups in ((self._by_node, nodes[where]), (self._by_period, periods[where])):
            sums += np.bincount(groups, values[where], len(sums))
            counts += np.bincount(groups, minlength=len(sums))

    def overall(self) -> float | None:
        return _means(self._by_node.sum(axis=1, keepdims=True))[0]

    def by_node(self) -> list[float | None]:
        return _means(self._by_node)

    def by_period(self) -> list[float | None]:
        return _means(self._by_period)


def _means(sums_and_counts: NDArray[np.float64]) -> list[float | None]:
    return [total / count if count else None for total, count in sums_and_counts.T.tolist()]
