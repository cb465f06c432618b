"""Reproduce Section V of "DTSRS: a Dynamic Trusted Set based Reputation System" (2016): Figs. 6-9.

The figures come from the paper's own kind of simulation, with no movement and no network: `simulation.py` is the model,
and `trial.py` the experiments on it. Everything is measured under several interpretations of the equations. Whether
DTSRS withstands a colluding majority depends on the reputations before the first task, so the attacks also run from
different starts. The paper's Fig. 8 implies the warm one. The tied and cold ones are our questions, and get no verdict.

This module sets the measurements beside the paper's claims.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.results.tables import Table
from experiments.studies import claims
from experiments.studies.claims import Claim
from experiments.studies.context import Context
from experiments.studies.dtsrs.settings import PAPER_COLLUDER_COUNTS, Expectations, Settings
from experiments.studies.dtsrs.trial import FALSE_LEVELS_DB, NATURES, trial
from experiments.studies.findings import Findings
from experiments.studies.interpretations import Measurements, by_series, judge_interpretations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


def measure(settings: Settings, context: Context) -> Findings:
    trials = context.over_seeds(partial(trial, settings), list(settings.readings.values()), "Simulating")
    findings = judge_interpretations(
        dict(zip(settings.readings, trials, strict=True)), partial(_judge, settings.expected)
    )
    findings.notes += [
        "Warm: the honest rank first. Tied: all have a reputation of 1. Cold: all are new.",
        "The paper only names the other mapping functions of Fig. 9. Their parameters are ours.",
    ]
    return findings


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.dtsrs.figures import figures

    first_interpretation = next(iter(settings.readings))
    return figures(first_interpretation, tables["curves"])


def _judge(expected: Expectations, measured: Measurements) -> list[Claim]:
    return [
        *_trust_weights(expected, measured),
        *_on_off_attack(expected, measured),
        *_collusion_attack(expected, measured),
        *_accuracy(expected, measured),
        *_our_questions(measured),
    ]


def _trust_weights(expected: Expectations, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 6 (Section V.B)."""
    yield claims.at_most(
        "Fig. 6: with W4 > W1, good readings start untrusted", expected.trusted, measured["first trust, W1 0.4"]
    )
    yield claims.at_least(
        "Fig. 6: with W1 > W4, they are trusted at once", expected.trusted, measured["first trust, W1 0.6"]
    )
    yield claims.ordering(
        "Fig. 6: a larger W1 shortens the wait",
        by_series(measured, "tasks until trusted", ["W1 0.2", "W1 0.4", "W1 0.6"]),
    )


def _on_off_attack(expected: Expectations, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 7 (Section V.C), from the tied start that the paper describes."""
    for series in ("nature 0", "nature 0.2", "nature 0.5"):
        tasks = measured[f"tied tasks to zero, {series}"]
        yield claims.at_most(f"Fig. 7a: tasks until {series} is at 0", expected.quickly, tasks)
    yield claims.ordering(
        "Fig. 7a: nature 0.8 falls more slowly", by_series(measured, "tied tasks to zero", ["nature 0.8", "nature 0.5"])
    )
    yield claims.at_most(
        "Fig. 7a: nature 0.8 ends very low", expected.very_low, measured["tied late reputation, nature 0.8"]
    )
    yield claims.within(
        "Fig. 7b: trust at nature 0", 0.15, 0.25, expected.trust_range_tolerance, measured["tied late trust, nature 0"]
    )
    sometimes_correct = [f"nature {nature}" for nature in NATURES if nature > 0]
    for series in sometimes_correct:
        spreads = by_series(measured, "tied trust's spread", [series, "nature 0"])
        yield claims.ordering(f"Fig. 7b: trust fluctuates more at {series}", spreads)
    for series in sometimes_correct:
        share = measured[f"tied share trusted, {series}"]
        yield claims.at_most(f"Fig. 7b: share of tasks with trust above 0.5, {series}", expected.seldom, share)


def _collusion_attack(expected: Expectations, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 8 (Section V.D).

    The paper's trusted set of 60 holds 10 of 50 colluders and 20 of 60. So the honest rank first: the warm start.
    """
    yield claims.ordering(
        "Fig. 8a, warm: the fall slows from 58 to 60 colluders",
        by_series(measured, "warm mean reputation", ["60 colluders", "59 colluders", "58 colluders"]),
    )
    last_reputations = [measured[f"warm last reputation, {count} colluders"] for count in PAPER_COLLUDER_COUNTS]
    highest = np.max(last_reputations, axis=0)
    yield claims.value("Fig. 8a, warm: 50 to 60 colluders all fall to 0", expected.zero, highest)
    trust = measured["warm mean trust, 60 colluders"]
    yield claims.within("Fig. 8b, warm: trust of 60 colluders", 0.2, 0.4, expected.trust_range_tolerance, trust)
    withstood = measured["most colluders withstood, warm"]
    yield claims.value("Fig. 8, warm: most colluders withstood", expected.most_colluders, withstood)


def _accuracy(expected: Expectations, measured: Measurements) -> Iterator[Claim]:
    """Judge Fig. 9 (Section V.E)."""
    levels = [f"{level} dB" for level in FALSE_LEVELS_DB]
    yield claims.ordering("Fig. 9: raw error grows with the lie", by_series(measured, "error of raw", reversed(levels)))
    for baseline in ("Gaussian", "Gompertz"):
        ratio = measured[f"error of {baseline}, 150 dB"] / measured[f"error of {baseline}, 80 dB"]
        yield claims.value(f"Fig. 9: {baseline} error at 150 dB / at 80 dB", expected.same_error, ratio)
    exponential_error = by_series(measured, "error of exponential", levels)
    yield claims.ordering("Fig. 9: the exponential improves as the lie grows", exponential_error)
    for baseline in ("raw", "Gaussian", "Gompertz"):
        baseline_error = by_series(measured, f"error of {baseline}", levels)
        leads = [(baseline_error[level] - exponential_error[level]).mean() for level in levels]
        worst = levels[np.argmin(leads)]
        yield claims.ordering(
            f"Fig. 9: the exponential beats {baseline} at every level",
            {baseline: baseline_error[worst], "exponential": exponential_error[worst]},
            note=f"Errors in dB at {worst}, where the exponential compares worst.",
        )


def _our_questions(measured: Measurements) -> Iterator[Claim]:
    """List what the paper does not ask: collusion from other starts, and the whole Gompertz scorer in Fig. 9."""
    for start in ("tied", "cold"):
        answers = {
            "last reputation of 60 colluders": measured[f"{start} last reputation, 60 colluders"],
            "trust of 60 colluders": measured[f"{start} mean trust, 60 colluders"],
            "most colluders withstood": measured[f"most colluders withstood, {start}"],
        }
        for question, samples in answers.items():
            yield claims.our_question(f"From a {start} start: {question}", samples)
    yield claims.our_question(
        "Error of the whole Gompertz scorer at 150 dB (dB)", measured["error of Gompertz scorer, 150 dB"]
    )
