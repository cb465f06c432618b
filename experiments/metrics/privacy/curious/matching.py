"""Sparse tables of chances, with a row per reading."""

import numpy as np
from scipy.sparse import csr_array

from experiments.metrics.privacy.curious.view import Floats, Ints, least_in_runs, run_starts

_ROUNDS = 5
_TINY = 1e-100


def rows_of(table: csr_array) -> Ints:
    return np.repeat(np.arange(table.shape[0]), np.diff(table.indptr))


def balanced(weights: csr_array, unmatched: Floats, rounds: int = _ROUNDS) -> csr_array:
    """Sinkhorn's scaling: each row comes to sum to 1, and so does each column with its weight of having no row.

    It approximates the chances under a one-to-one matching, whose exact values are too costly.
    """
    columns, transposed = np.ones(weights.shape[1]), weights.T
    for _ in range(rounds):
        columns = 1 / (transposed @ (1 / (weights @ columns + _TINY)) + unmatched)
    rows = np.repeat(1 / (weights @ columns + _TINY), np.diff(weights.indptr))
    return csr_array((weights.data * columns[weights.indices] * rows, weights.indices, weights.indptr), weights.shape)


def pruned(table: csr_array, least: float) -> csr_array:
    table = table.copy()
    table.data[table.data < least] = 0
    table.eliminate_zeros()
    return table


def likeliest(table: csr_array, otherwise: Ints) -> Ints:
    """Each row's best column, and `otherwise` for an empty row."""
    rows, best = rows_of(table), otherwise.copy()
    entries = least_in_runs(-table.data, run_starts(rows))
    best[rows[entries]] = table.indices[entries]
    return best
