import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from experiments.studies import claims
from experiments.studies.settings import Expected

samples = st.lists(st.integers(-100, 100).map(lambda number: number / 100), min_size=2, max_size=20)


def test_the_interval_is_students():
    # s = 1 and n = 3, and tables give t = 4.303 for two degrees of freedom.
    assert claims.interval([1, 2, 3]) == pytest.approx((2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), abs=1e-3)


@given(samples.filter(lambda values: len(set(values)) > 1))
def test_the_interval_matches_a_t_test(values):
    assert claims.interval(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize(
    ("judge", "measured", "verdict"),
    [
        (claims.value, 0.75, "agrees"),
        (claims.value, 0.95, "agrees"),
        (claims.value, 0.749, "differs"),
        (claims.value, 0.951, "differs"),
        (claims.at_least, 0.75, "agrees"),
        (claims.at_least, 9, "agrees"),
        (claims.at_least, 0.749, "differs"),
        (claims.at_most, 0.95, "agrees"),
        (claims.at_most, -9, "agrees"),
        (claims.at_most, 0.951, "differs"),
        (claims.value, math.nan, "not comparable"),
    ],
)
def test_the_tolerance_decides(judge, measured, verdict):
    claim = judge("c", Expected(0.85, 0.1), measured)
    assert (claim.verdict, claim.low, claim.high) == (verdict, None, None)


def test_a_range_is_widened_on_both_sides():
    verdicts = [claims.within("c", 1, 2, 0.5, number).verdict for number in (0.4, 0.5, 2.5, 2.6)]
    assert verdicts == ["differs", "agrees", "agrees", "differs"]


@pytest.mark.parametrize(
    ("judge", "paper"),
    [(claims.value, 0.0033), (claims.value, -0.0033), (claims.at_least, 0.0033), (claims.at_most, -0.0033)],
)
def test_no_tolerance_lets_zero_agree_with_a_small_number(judge, paper):
    judged = [judge("c", Expected(paper, 0.01), share * paper) for share in (0, 0.49, 0.5, 1)]
    assert [claim.verdict for claim in judged] == ["differs", "differs", "agrees", "agrees"]
    assert judged[0].tolerance.endswith("0.00165")


def test_nor_with_a_range_beside_zero():
    assert [claims.within("c", *ends, 0.5, 0).verdict for ends in ((0.1, 1), (-1, -0.1))] == ["differs", "differs"]


def test_a_statement_that_allows_zero_keeps_its_tolerance():
    assert claims.value("c", Expected(0, 0.05), 0.05).verdict == "agrees"
    assert claims.at_most("c", Expected(0.01, 0.05), 0.06).verdict == "agrees"
    assert claims.within("c", 0, 1, 0.5, -0.5).verdict == "agrees"


def test_our_own_question_is_measured_and_gets_no_verdict():
    claim = claims.our_question("c", [1, 2, 3])
    assert (claim.paper, claim.measured, claim.verdict) == ("", "2", "not comparable")


def test_a_wide_interval_changes_no_verdict_and_is_pointed_out():
    wide = claims.value("c", Expected(0, 0.1), [-1, 3])
    assert wide.verdict == "differs"
    assert "other seeds" in wide.note
    assert claims.value("c", Expected(0, 0.1), [1, 1.01, 1.02]).note == ""


def test_a_reason_keeps_the_measurement():
    claim = claims.value("c", Expected(2, 1), [1, 2, 3], unless="Too small.")
    assert (claim.verdict, claim.measured, claim.note) == ("not comparable", "2", "Too small.")


def test_seeds_without_a_measurement_are_counted():
    claim = claims.value("c", Expected(2, 0), [2, math.nan, 2])
    assert (claim.verdict, claim.note) == ("agrees", "1 of 3 seeds gave no measurement.")


def test_an_ordering_is_paired_and_its_smallest_step_decides():
    base = np.array([0.0, 50, 100])
    claim = claims.ordering("c", {"a": base + 11, "b": base + 1, "c": base})
    assert (claim.paper, claim.measured) == ("a > b > c", "a: 61, b: 51, c: 50")
    assert (claim.verdict, claim.low, claim.high) == ("agrees", 1, 1)
    assert claims.ordering("c", {"a": base + 11, "c": base, "b": base + 1}).verdict == "differs"
    assert claims.ordering("c", {"a": 2, "b": 1, "c": math.nan}).verdict == "not comparable"


@given(samples)
def test_a_tie_is_an_order_only_with_a_tolerance(values):
    tied = {"a": values, "b": values[::-1]}
    assert claims.ordering("c", tied).verdict == "differs"
    assert claims.ordering("c", tied, 0.01).verdict == "agrees"
