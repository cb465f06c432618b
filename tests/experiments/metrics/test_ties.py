"""The curious server breaks its ties itself."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from experiments.metrics.privacy.curious.authors import _likeliest


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [1, 2, 0]])
def test_a_tie_goes_to_the_lowest_column_whatever_the_storage_and_the_rounding(order):
    chances, columns = np.array([0.1, 0.3, 0.1 + 0.2]), np.array([0, 2, 3])
    table = csr_array((chances[order], columns[order], [0, 0, 3, 3]), (3, 4))
    assert _likeliest(table, np.array([7, 8, 9])).tolist() == [7, 2, 9]


def test_a_table_without_entries_gives_the_fallback():
    assert _likeliest(csr_array((2, 4)), np.array([7, 8])).tolist() == [7, 8]
