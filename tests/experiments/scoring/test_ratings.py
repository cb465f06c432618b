"""A table's ratings reach the scorers whose classes want them."""

import pytest

import trustmeter
from server.scorers import BUILT_IN
from trustmeter.plugins import Dtsrs, Raw

RATED = {"participant": ["a", "b"], "time": [0, 1], "value": [60, 61], "rater": ["b", "a"], "rating": [0.5, 1]}


def reads_ratings(scorer, settings=None):
    return "rating" in trustmeter.score(RATED, scorer, settings=settings).summary["columns"]


def test_of_the_built_ins_only_dtsrs_with_a_feedback_weight_reads_them():
    assert [name for name in BUILT_IN if reads_ratings(name, {"dtsrs.feedback_weight": 0.2})] == ["dtsrs"]
    assert not reads_ratings("dtsrs")
    assert not reads_ratings(Dtsrs)


@pytest.mark.parametrize("base", [Raw, Dtsrs])
def test_a_subclass_gets_them_unless_it_declines(base):
    class Silent(base):
        pass

    class Declining(base):
        uses_ratings = False

    assert reads_ratings(Silent)
    assert not reads_ratings(Declining)


def test_a_class_can_leave_it_to_a_setting():
    class Weighted(Raw):
        uses_ratings = "dtsrs.feedback_weight"

    class Misspelt(Raw):
        uses_ratings = "dtsrs.feedback"

    assert reads_ratings(Weighted, {"dtsrs.feedback_weight": 0.2})
    assert not reads_ratings(Weighted)
    with pytest.raises(trustmeter.InputError, match=r"Misspelt\.uses_ratings names 'dtsrs\.feedback'"):
        reads_ratings(Misspelt)
