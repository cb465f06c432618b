"""What Sections IV-B and IV-C of the paper say of Figs. 2-5."""

from collections.abc import Iterator

import numpy as np

from experiments.studies.claims import Claim
from experiments.studies.trustmeter.judge import STRATEGIES, Judge, earliness, final, ranking
from experiments.studies.trustmeter.outcomes import Outcome, Samples
from experiments.studies.trustmeter.points import FAIR, HALF, REALISTIC, UNFAIR, percent

LOW_RATE, HIGH_RATE = 0.3, 0.7
_SPEED = "Speed is the mean MCC over the run."


def dropper_share(judge: Judge) -> Iterator[Claim]:
    yield judge.throughout(
        "Fig. 2: the MCC is steady in the last quarter of the run",
        judge.settings.paper.steady_change,
        lambda outcome: outcome.late_change,
    )
    for strategy in STRATEGIES:
        speeds = judge.using(strategy).by_share(earliness)
        yield ranking(f"Fig. 2: fewer droppers are found sooner, {strategy}", speeds, _SPEED)
    yield from _fair_ahead("Fig. 2: droppers are found sooner", judge, speed=True)


def drop_rate(judge: Judge) -> Iterator[Claim]:
    paper = judge.settings.paper
    low, high = judge.where(lambda point: point.rate <= LOW_RATE), judge.where(lambda point: point.rate > HIGH_RATE)
    yield low.throughout("Fig. 3: the final MCC is poor at drop rates up to 0.3", paper.poor_mcc, final)
    yield ranking(
        "Fig. 3: the final MCC is better at drop rate 0.5 than at rates up to 0.3",
        {"0.5": judge.where(lambda point: point.rate == HALF).mean(final), "up to 0.3": low.mean(final)},
    )
    for strategy in STRATEGIES:
        claim = f"Fig. 3: the final MCC is perfect at drop rates above 0.7, {strategy}"
        yield high.using(strategy).throughout(claim, paper.perfect_mcc, final)
    yield from _fair_ahead("Fig. 3: at drop rates above 0.7, droppers are found sooner", high, speed=True)


def half_drop_rate(judge: Judge) -> Iterator[Claim]:
    for strategy, expected in judge.settings.paper.half_drop_mcc.items():
        yield judge.using(strategy).mcc(f"Fig. 3: final MCC at drop rate 0.5, {strategy}", expected)
    yield ranking("Fig. 3: order of the strategies at drop rate 0.5", judge.by_strategy(final, STRATEGIES))


def spammer_share(judge: Judge) -> Iterator[Claim]:
    few, many = judge.where(lambda point: point.share <= HALF), judge.where(lambda point: point.share >= HALF)
    for strategy in STRATEGIES:
        rise = few.using(strategy).by_share(final, rising=False)
        yield ranking(f"Fig. 4: the final MCC rises up to 50% spammers, {strategy}", rise)
    for strategy in STRATEGIES:
        yield ranking(
            f"Fig. 4: the final MCC falls beyond 50% spammers, {strategy}", many.using(strategy).by_share(final)
        )
    yield from _fair_ahead("Fig. 4: up to 50% spammers, the final MCC is higher", few, speed=False)
    shares = sorted({point.share for point in judge.outcomes})
    yield ranking(
        "Fig. 4: the strategy matters less with more spammers",
        {percent(share): _spread(judge, share) for share in shares[:1] + shares[-1:]},
        "The best strategy's final MCC less the worst's.",
    )


def spam_rate(judge: Judge) -> Iterator[Claim]:
    full = judge.where(lambda point: point.rate == 1)
    expected = judge.settings.paper.full_spam_mcc
    yield full.using(FAIR).mcc(f"Fig. 5: final MCC at spam rate 1, {FAIR}", expected)
    yield ranking("Fig. 5: order of the strategies at spam rate 1", full.by_strategy(final, reversed(STRATEGIES)))
    yield ranking(
        f"Fig. 5: the errors are mostly honest nodes, {REALISTIC}",
        {
            "false positives": full.using(REALISTIC).mean(lambda outcome: outcome.false_positives),
            "false negatives": full.using(REALISTIC).mean(lambda outcome: outcome.false_negatives),
        },
        "The paper's reason for the order.",
    )
    yield ranking("Fig. 5: order of the strategies by megabytes exchanged", full.by_strategy(_megabytes, STRATEGIES))


def _fair_ahead(claim: str, judge: Judge, speed: bool) -> Iterator[Claim]:
    for other in (UNFAIR, REALISTIC):
        ranked = judge.by_strategy(earliness if speed else final, (FAIR, other))
        yield ranking(f"{claim} with {FAIR} than with {other}", ranked, _SPEED if speed else "")


def _spread(judge: Judge, share: float) -> Samples | None:
    finals = [outcome.final for point, outcome in judge.outcomes.items() if point.share == share]
    ordered = sorted(finals, key=np.mean)
    return ordered[-1] - ordered[0] if len(ordered) > 1 else None


def _megabytes(outcome: Outcome) -> Samples:
    return outcome.traffic_bytes["exchanges"] / 1e6
