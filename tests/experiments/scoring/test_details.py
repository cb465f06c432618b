import numpy as np
import pytest

import trustmeter
from trustmeter.plugins import Raw

READINGS = {"participant": ["a", "b", "c"] * 2, "time": [0, 0, 0, 60, 60, 60], "value": [1.0, 2, 3, 2, 3, 4]}


def test_a_scorers_details_become_columns_of_the_reputations():
    class Numbering(Raw):
        def details(self, participants):
            return {"twice": 2 * np.array(participants)}

    assert list(trustmeter.score(READINGS, scorer=Numbering).tables["reputation"]["twice"]) == [0, 2, 4]


@pytest.mark.parametrize("columns", [{"suspect": [1, 2, 3]}, {"short": [1]}])
def test_details_that_clash_or_do_not_fit_are_refused(columns):
    class Wrong(Raw):
        def details(self, participants):
            return columns

    with pytest.raises(trustmeter.InputError, match="a cell per participant"):
        trustmeter.score(READINGS, scorer=Wrong)
