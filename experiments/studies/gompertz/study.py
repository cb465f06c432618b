"""Reproduce Section 7 of "Are You Contributing Trustworthy Data?" (Huang, Kanhere and Hu, 2010).

The paper compares four averages of eight phones' sound levels in two scenarios (Tables 2-3, Figs. 5-8). Its recordings
are not available, so `recordings.py` makes synthetic ones with the same placements and attacks, and `trial.py` replays
them through our scorers under several interpretations. Errors in dB depend on the recordings and get no verdict;
ratios, orders and reputations do. Every claim and table is marked as synthetic.

This module sets the measurements beside the paper's claims.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from experiments.results.tables import Table
from experiments.studies import claims
from experiments.studies.claims import Claim
from experiments.studies.context import Context
from experiments.studies.findings import Findings
from experiments.studies.gompertz.settings import AVERAGES, Settings
from experiments.studies.gompertz.trial import POCKETED_AT_FIRST, trial
from experiments.studies.interpretations import Measurements, by_series, judge_interpretations
from experiments.studies.settings import Expected

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]

_DEPENDS_ON_RECORDINGS = "An error in dB depends on the recordings, and ours are synthetic."
_RESTS_ON_EPSILON = "No independent evidence: ε was chosen with the paper's figures in view."
_RESTS_ON_START = "No independent evidence: the start of Eq. 6 was chosen with the paper's figures in view."
_RESTS_ON_PRIOR = (
    "No independent evidence: the ageing of Beta's prior and ε were chosen with the paper's figures in view."
)


def measure(settings: Settings, context: Context) -> Findings:
    trials = context.over_seeds(partial(trial, settings.expected), list(settings.readings.values()), "Replaying")
    findings = judge_interpretations(dict(zip(settings.readings, trials, strict=True)), partial(_judge, settings))
    for table in findings.tables.values():
        table["recordings"] = ["synthetic"] * len(table["reading"])
    findings.notes += [
        "The recordings are synthetic: the paper's are not available.",
        "ε, the start of Eq. 6 and the ageing of Beta's prior were chosen with the paper's figures in view, so "
        "agreement that rests on them is no independent evidence.",
    ]
    findings.notes += [
        f'The reading "{name}" is inferred from the paper\'s results: {interpretation.inferred_from}.'
        for name, interpretation in settings.readings.items()
        if interpretation.inferred_from
    ]
    return findings


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.gompertz.figures import figures

    return figures(settings, tables)


def _judge(settings: Settings, measured: Measurements) -> list[Claim]:
    judged = [*_table_2(settings, measured), *_table_3(settings, measured), *_figures(settings, measured)]
    return [replace(claim, claim=f"{claim.claim} [synthetic]") for claim in judged]


def _table_2(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge how much weight the pocketed phones have in the first epochs of scenario 1.

    A phone's cooperative rating is its share of the robust average, and its normalised reputation that of Gompertz's.
    """

    def row(quantity: str, average: str, by_epoch: tuple[float, ...], note: str) -> Iterator[Claim]:
        for epoch, paper in enumerate(by_epoch, 1):
            yield claims.value(
                f"Table 2: a pocketed phone's {quantity} at epoch {epoch}",
                Expected(paper, settings.table_2_tolerance if paper else settings.table_2_zero_tolerance),
                measured[f"pocketed phones' share at epoch {epoch}, {average}"] / len(POCKETED_AT_FIRST),
                note=note,
            )

    yield from row("rating", "robust", settings.table_2_ratings, _RESTS_ON_EPSILON)
    yield from row("reputation", "Gompertz", settings.table_2_reputations, _RESTS_ON_START)

    expected = settings.expected
    share = by_series(measured, "pocketed phones' share at epoch 4", ["robust", "Beta", "Gompertz"])
    claim = "Pocketed phones' share at epoch 4"
    yield claims.value(f"{claim}, robust", expected.robust_share, share["robust"], note=_RESTS_ON_EPSILON)
    yield claims.value(f"{claim}, Beta", expected.beta_share, share["Beta"], note=_RESTS_ON_PRIOR)
    yield claims.at_most(f"{claim}, Gompertz", expected.gompertz_share, share["Gompertz"])


def _table_3(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge the averages' errors: their order and their ratios, since the errors themselves are not comparable."""
    for scenario, paper_errors in enumerate(settings.table_3, 1):
        for average, paper in zip(AVERAGES, paper_errors, strict=True):
            yield claims.value(
                f"Table 3: RMSE in scenario {scenario}, {average} (dB)",
                Expected(paper, 0),
                measured[f"scenario {scenario} RMSE, {average}"],
                unless=_DEPENDS_ON_RECORDINGS,
            )

    expected = settings.expected
    rmse_one = by_series(measured, "scenario 1 RMSE", AVERAGES)
    yield claims.ordering("Table 3: order of errors in scenario 1", rmse_one)
    yield claims.value(
        "Scenario 1: robust error / Gompertz's",
        expected.gain_over_robust,
        rmse_one["robust"] / rmse_one["Gompertz"],
        note=_RESTS_ON_EPSILON,
    )
    yield claims.value(
        "Scenario 1: Beta's error / Gompertz's",
        expected.gain_over_beta,
        rmse_one["Beta"] / rmse_one["Gompertz"],
        note=_RESTS_ON_PRIOR,
    )

    rmse_two = by_series(measured, "scenario 2 RMSE", AVERAGES)
    yield claims.ordering("Table 3: order of errors in scenario 2", rmse_two)
    for baseline in ("raw", "robust", "Beta"):
        errors = {baseline: rmse_two[baseline], "Gompertz": rmse_two["Gompertz"]}
        yield claims.ordering(f"Scenario 2: Gompertz beats {baseline}", errors)
    yield claims.value(
        "Scenario 2: rise of Gompertz's error over scenario 1",
        expected.error_rise,
        rmse_two["Gompertz"] / rmse_one["Gompertz"] - 1,
        note="The paper's own Table 3 gives 4.11.",
    )


def _figures(settings: Settings, measured: Measurements) -> Iterator[Claim]:
    """Judge what the text says of Figs. 5, 6 and 8."""
    expected = settings.expected
    yield claims.value("Fig. 5: share of placements tracked", expected.tracked, measured["placements tracked"])
    yield claims.value("Fig. 5: device 1 at minute 40", expected.peak, measured["device 1 at minute 40"])
    yield claims.value("Fig. 5: device 1 at minute 44", expected.zero, measured["device 1 at minute 44"])
    yield claims.at_least(
        "Fig. 5: minutes for device 1 to reach its peak",
        expected.minutes_to_peak,
        measured["device 1's minutes to the peak"],
        note="Until it is within the peak's tolerance; 31 if it never is.",
    )
    yield claims.value(
        "Fig. 5: minutes for device 4 to fall to 0", expected.minutes_to_zero, measured["device 4's minutes to zero"]
    )
    yield claims.ordering(
        "Fig. 6: Gompertz errs just after phones move (dB)",
        by_series(measured, "error", ["minutes 11 and 21", "minutes 20 and 30"]),
    )
    yield claims.value("Fig. 8: device 7 is found out", expected.zero, measured["mean reputation, device 7"])
    yield claims.at_least(
        "Fig. 8: device 8 is not found out", expected.unnoticed, measured["mean reputation, device 8"]
    )
