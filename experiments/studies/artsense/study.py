"""Reproduce Section 6 of the ARTSense paper (Wang, Cheng, Mohapatra and Abdelzaher, 2014).

Table 4 and Figs. 5-8 come from the paper's own kind of simulation, with no movement and no network: `simulation.py` is
the model, and `trial.py` the experiments on it. The paper does not say how cloaks are drawn or how reputations are
rounded to levels, and the results depend on both, so everything is measured under several interpretations. Fig. 4, the
cost of a blind signature, is timed in `blinding.py`.

This module sets the measurements beside the paper's claims.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from experiments.results.tables import Table
from experiments.studies import claims
from experiments.studies.artsense.blinding import measure_blinding
from experiments.studies.artsense.settings import FALSE_NEGATIVE_THRESHOLDS, FALSE_POSITIVE_THRESHOLDS, Settings
from experiments.studies.artsense.trial import ADVERSARY_COUNTS, NATURES, trial
from experiments.studies.claims import Claim
from experiments.studies.context import Context
from experiments.studies.findings import Findings
from experiments.studies.interpretations import Measurements, by_series, judge_interpretations
from experiments.studies.settings import Expected

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


def measure(settings: Settings, context: Context) -> Findings:
    trials = context.over_seeds(partial(trial, settings), list(settings.readings.values()), "Simulating")
    simulated = judge_interpretations(dict(zip(settings.readings, trials, strict=True)), partial(_judge, settings))
    timed = measure_blinding(settings, context)
    return Findings(simulated.claims + timed.claims, simulated.tables | timed.tables, simulated.notes + timed.notes)


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.artsense.figures import figures

    return figures(settings, tables)


def _judge(settings: Settings, measured: Measurements) -> list[Claim]:
    return [
        *_error_rates(settings, measured),
        *_adversary_nature(settings, measured),
        *_adversary_ratio(settings, measured),
        *_sensitivity_and_gamma(settings, measured),
        *_cloaking_factor(settings, measured),
    ]


def _error_rates(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge each cell of Table 4 (Section 6.3)."""

    def cells(kind: str, nature: float, thresholds: tuple[float, ...], rates: tuple[float, ...]) -> Iterator[Claim]:
        for threshold, rate in zip(thresholds, rates, strict=True):
            cell = f"{kind}({threshold}), nature {nature:g}"
            tolerance = settings.table_4_tolerance if rate else settings.table_4_zero_tolerance
            yield claims.value(f"Table 4: {cell} (%)", Expected(rate, tolerance), measured[cell])

    for row in settings.table_4:
        if row.false_positives:
            yield from cells("FP", row.nature, FALSE_POSITIVE_THRESHOLDS, row.false_positives)
        if row.false_negatives:
            yield from cells("FN", row.nature, FALSE_NEGATIVE_THRESHOLDS, row.false_negatives)


def _adversary_nature(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 5 (Section 6.4)."""
    expected = settings.expected
    highest_first = [f"nature {nature}" for nature in reversed(NATURES)]
    last_reputation = by_series(measured, "last reputation", highest_first)
    yield claims.value("Fig. 5a: nature 0 ends close to 0", expected.close_to_zero, last_reputation["nature 0"])
    for series in (f"nature {nature}" for nature in NATURES if nature > 0):
        yield claims.at_most(f"Fig. 5a: {series} ends very low", expected.very_low, last_reputation[series])
    yield claims.ordering(
        "Fig. 5a: a higher nature falls more slowly", by_series(measured, "mean reputation", highest_first)
    )
    yield claims.ordering(
        "Fig. 5b: trust at nature 0 starts above 0", {"first task": measured["first trust, nature 0"], "zero": 0.0}
    )
    yield claims.value(
        "Fig. 5b: trust at nature 0 then stays at 0", expected.close_to_zero, measured["late trust, nature 0"]
    )
    yield claims.ordering("Fig. 5b: a higher nature gets more trust", by_series(measured, "mean trust", highest_first))


def _adversary_ratio(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 6 (Section 6.5)."""
    expected = settings.expected
    most_first = [f"{count} adversaries" for count in reversed(ADVERSARY_COUNTS)]
    last_reputation = by_series(measured, "last reputation", most_first)
    yield claims.ordering(
        "Fig. 6a: more adversaries fall more slowly", by_series(measured, "mean reputation", most_first)
    )
    yield claims.value(
        "Fig. 6a: 40 adversaries end close to 0", expected.close_to_zero, last_reputation["40 adversaries"]
    )
    yield claims.at_least(
        "Fig. 6a: 60 adversaries keep a high reputation", expected.high, last_reputation["60 adversaries"]
    )
    yield claims.ordering("Fig. 6b: more adversaries get more trust", by_series(measured, "mean trust", most_first))
    yield claims.ordering(
        "Fig. 6b: trust fluctuates more than reputation (60 adversaries)",
        {score: measured[f"{score}'s fluctuation, 60 adversaries"] for score in ("trust", "reputation")},
    )
    yield claims.ordering(
        "Fig. 6b: trust fluctuates more with many adversaries",
        by_series(measured, "trust's fluctuation", [most_first[0], most_first[-1]]),
    )


def _sensitivity_and_gamma(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 7 (Section 6.6)."""
    curves = settings.figure_7_curves
    for series in (curves.large_gamma.series, curves.small_alpha.series):
        share = measured[f"positive feedback, {series}"]
        yield claims.value(f"Fig. 7a: feedback is always positive at {series}", settings.expected.always, share)
    default = curves.default.series
    yield claims.ordering(
        "Fig. 7a: a larger α brings negative feedback",
        by_series(measured, "negative feedback", [curves.large_alpha.series, default]),
    )
    yield claims.ordering(
        "Fig. 7a: a smaller γ brings negative feedback",
        by_series(measured, "negative feedback", [curves.small_gamma.series, default]),
    )
    yield claims.ordering(
        "Fig. 7b: a larger α spreads trust",
        by_series(measured, "trust's spread", [curves.large_alpha.series, default, curves.small_alpha.series]),
    )
    yield claims.ordering(
        "Fig. 7b: a larger γ narrows trust",
        by_series(measured, "trust's spread", [curves.small_gamma.series, default, curves.large_gamma.series]),
    )


def _cloaking_factor(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 8 (Section 6.7)."""
    smallest_first = [f"mcf {factor:g}" for factor in sorted(settings.cloaking_factors)]
    yield claims.ordering(
        "Fig. 8a: a larger mcf steadies reputation", by_series(measured, "reputation's fluctuation", smallest_first)
    )
    yield claims.ordering("Fig. 8b: a larger mcf narrows trust", by_series(measured, "trust's spread", smallest_first))
