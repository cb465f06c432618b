"""Judge what Sections IV-B and IV-C of the paper say of Figs. 2-5 and of the traffic.

Each topic has one function, which gets the outcomes of that topic's points. Users can shorten the study's lists of
shares, rates and strategies, so a claim whose points were not run is listed as not measured.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from experiments.studies import claims
from experiments.studies.claims import Claim, Samples
from experiments.studies.settings import Expected
from experiments.studies.trustmeter.outcomes import Measure, Outcome, Outcomes
from experiments.studies.trustmeter.points import FAIR, REALISTIC, UNFAIR, Point, percent
from experiments.studies.trustmeter.settings import Settings, Topic, TrafficClass

# From the strategy that exchanges the most triplets to the one that exchanges the fewest.
_STRATEGIES = (REALISTIC, UNFAIR, FAIR)
_SPEED_NOTE = "Speed is the mean MCC over the run."
_POINTS_MISSING = "The study's lists lack the points that this takes."


def _dropper_share(settings: Settings, outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Fig. 2, in which a growing share of the nodes drop everything."""
    claim = "Fig. 2: the MCC is steady in the last quarter of the run"
    yield _value_at_every_point(claim, settings.paper.steady_change, outcomes, _late_change)
    for strategy in _STRATEGIES:
        speeds = outcomes.with_strategy(strategy).by_share(_speed)
        yield _ordering(f"Fig. 2: fewer droppers are found sooner, {strategy}", speeds, _SPEED_NOTE)
    yield from _fair_beats_the_others("Fig. 2: droppers are found sooner", outcomes, _speed, _SPEED_NOTE)


def _drop_rate(settings: Settings, outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Fig. 3, in which a few nodes drop at a growing rate."""
    low = outcomes.where(lambda point: point.rate <= 0.3)
    half = outcomes.where(lambda point: point.rate == 0.5)
    high = outcomes.where(lambda point: point.rate > 0.7)
    claim = "Fig. 3: the final MCC is poor at drop rates up to 0.3"
    yield _value_at_every_point(claim, settings.paper.poor_mcc, low, _final_mcc)
    yield _ordering(
        "Fig. 3: the final MCC is better at drop rate 0.5 than at rates up to 0.3",
        {"0.5": half.mean(_final_mcc), "up to 0.3": low.mean(_final_mcc)},
    )
    for strategy in _STRATEGIES:
        claim = f"Fig. 3: the final MCC is perfect at drop rates above 0.7, {strategy}"
        yield _value_at_every_point(claim, settings.paper.perfect_mcc, high.with_strategy(strategy), _final_mcc)
    claim = "Fig. 3: at drop rates above 0.7, droppers are found sooner"
    yield from _fair_beats_the_others(claim, high, _speed, _SPEED_NOTE)


def _half_drop_rate(settings: Settings, outcomes: Outcomes) -> Iterator[Claim]:
    """Judge the three values that the paper gives for Fig. 3 at drop rate 0.5."""
    for strategy, expected in settings.paper.half_drop_mcc.items():
        claim = f"Fig. 3: final MCC at drop rate 0.5, {strategy}"
        yield _final_mcc_value(claim, expected, outcomes.with_strategy(strategy), settings)
    yield _ordering("Fig. 3: order of the strategies at drop rate 0.5", outcomes.by_strategy(_final_mcc, _STRATEGIES))


def _spammer_share(settings: Settings, outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Fig. 4, in which a growing share of the nodes send only spam."""
    up_to_half = outcomes.where(lambda point: point.share <= 0.5)
    from_half = outcomes.where(lambda point: point.share >= 0.5)
    for strategy in _STRATEGIES:
        ranked = up_to_half.with_strategy(strategy).by_share(_final_mcc, largest_first=True)
        yield _ordering(f"Fig. 4: the final MCC rises up to 50% spammers, {strategy}", ranked)
    for strategy in _STRATEGIES:
        ranked = from_half.with_strategy(strategy).by_share(_final_mcc)
        yield _ordering(f"Fig. 4: the final MCC falls beyond 50% spammers, {strategy}", ranked)
    yield from _fair_beats_the_others("Fig. 4: up to 50% spammers, the final MCC is higher", up_to_half, _final_mcc)
    shares = sorted({point.share for point in outcomes.by_point})
    smallest_and_largest = shares[:1] + shares[-1:]
    yield _ordering(
        "Fig. 4: the strategy matters less with more spammers",
        {percent(share): _gap_between_strategies(outcomes, share) for share in smallest_and_largest},
        "The best strategy's final MCC less the worst's.",
    )


def _spam_rate(settings: Settings, outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Fig. 5 at spam rate 1, the only rate for which the paper gives a number."""
    full_rate = outcomes.where(lambda point: point.rate == 1)
    claim = f"Fig. 5: final MCC at spam rate 1, {FAIR}"
    yield _final_mcc_value(claim, settings.paper.full_spam_mcc, full_rate.with_strategy(FAIR), settings)
    yield _ordering(
        "Fig. 5: order of the strategies at spam rate 1", full_rate.by_strategy(_final_mcc, reversed(_STRATEGIES))
    )
    realistic = full_rate.with_strategy(REALISTIC)
    yield _ordering(
        f"Fig. 5: the errors are mostly honest nodes, {REALISTIC}",
        {
            "false positives": realistic.mean(lambda outcome: outcome.false_positives),
            "false negatives": realistic.mean(lambda outcome: outcome.false_negatives),
        },
        "The paper's reason for the order.",
    )
    yield _ordering(
        "Fig. 5: order of the strategies by megabytes exchanged",
        full_rate.by_strategy(_megabytes_exchanged, _STRATEGIES),
    )


def _traffic(settings: Settings, outcomes: Outcomes) -> Iterator[Claim]:
    """Judge each class's share of the traffic. Shares are of every byte sent, uploads and handshakes included."""

    def shares_at(size: int, expected_shares: Mapping[TrafficClass, Expected]) -> Iterator[Claim]:
        outcome = outcomes.by_point[Point("none", REALISTIC, reading_bytes=size)]
        for traffic_class, expected in expected_shares.items():
            claim = f"Traffic: share of {traffic_class.replace('_', ' ')} with readings of {size:,} bytes"
            yield claims.value(claim, expected, outcome.traffic_share(traffic_class))

    for size in settings.traffic.small_bytes:
        yield from shares_at(size, settings.paper.small)
    for size in settings.traffic.large_bytes:
        yield from shares_at(size, settings.paper.large)


def _retransmissions(settings: Settings, outcomes: Outcomes) -> Iterator[Claim]:
    """Judge the retransmissions' share of the traffic."""
    share = partial(Outcome.traffic_share, traffic_class="retransmissions")
    yield _ordering("Traffic: retransmissions grow with the droppers", outcomes.by_share(share, largest_first=True))
    yield claims.at_most(
        "Traffic: share of retransmissions when all nodes drop everything",
        settings.paper.retransmissions,
        share(outcomes.by_point[Point("drop", REALISTIC, share=1.0)]),
    )


CLAIMS_BY_TOPIC: dict[Topic, Callable[[Settings, Outcomes], Iterator[Claim]]] = {
    "dropper-share": _dropper_share,
    "drop-rate": _drop_rate,
    "half-drop-rate": _half_drop_rate,
    "spammer-share": _spammer_share,
    "spam-rate": _spam_rate,
    "traffic": _traffic,
    "retransmissions": _retransmissions,
}


# Measures


def _final_mcc(outcome: Outcome) -> Samples:
    return outcome.final_mcc


def _speed(outcome: Outcome) -> Samples:
    """Return the mean MCC over the run, which is higher the sooner the curve rises.

    The time to reach some level would not do, since a curve may never reach it.
    """
    return np.asarray(outcome.mcc.mean(axis=1))


def _late_change(outcome: Outcome) -> Samples:
    """Return how far the MCC moves in the last quarter of the run."""
    last_quarter = np.searchsorted(outcome.times_s, 0.75 * outcome.times_s[-1])
    return np.asarray(outcome.mcc[:, -1] - outcome.mcc[:, last_quarter])


def _megabytes_exchanged(outcome: Outcome) -> Samples:
    return outcome.traffic_bytes["exchanges"] / 1e6


def _gap_between_strategies(outcomes: Outcomes, share: float) -> Samples | None:
    """Return the best strategy's final MCC less the worst's at this share, or None without two strategies."""
    final_mccs = [outcome.final_mcc for point, outcome in outcomes.by_point.items() if point.share == share]
    worst_first = sorted(final_mccs, key=np.mean)
    return worst_first[-1] - worst_first[0] if len(worst_first) > 1 else None


# Kinds of claim


def _ordering(claim: str, ranked: Mapping[str, Samples | None], note: str = "") -> Claim:
    """Judge an order from highest to lowest. It is not measured if an entry is None, or there are fewer than two."""
    if len(ranked) < 2:
        return claims.not_measured(claim, "an order", _POINTS_MISSING)
    measured = {name: samples for name, samples in ranked.items() if samples is not None}
    if len(measured) < len(ranked):
        return claims.not_measured(claim, " > ".join(ranked), _POINTS_MISSING)
    return claims.ordering(claim, measured, note=note)


def _fair_beats_the_others(claim: str, outcomes: Outcomes, measure: Measure, note: str = "") -> Iterator[Claim]:
    """Judge that the measure is higher with random-fair than with each other strategy."""
    for other in (UNFAIR, REALISTIC):
        yield _ordering(f"{claim} with {FAIR} than with {other}", outcomes.by_strategy(measure, (FAIR, other)), note)


def _final_mcc_value(claim: str, expected: Expected, outcomes: Outcomes, settings: Settings) -> Claim:
    """Judge a value of the final MCC, if the study has enough seeds for that."""
    samples = outcomes.mean(_final_mcc)
    if samples is None:
        return claims.not_measured(claim, f"{expected.paper:g}", _POINTS_MISSING)
    too_few = settings.seeds < settings.least_seeds
    unless = f"Too few seeds: a mean MCC takes {settings.least_seeds} to judge." if too_few else ""
    return claims.value(claim, expected, samples, unless=unless)


def _value_at_every_point(claim: str, expected: Expected, outcomes: Outcomes, measure: Measure) -> Claim:
    """Judge a value that must hold at each point, by the point that lies farthest from it."""
    samples = {point: measure(outcome) for point, outcome in outcomes.by_point.items()}
    if not samples:
        return claims.not_measured(claim, f"{expected.paper:g}", _POINTS_MISSING)
    worst = max(samples, key=lambda point: abs(samples[point].mean() - expected.paper))
    note = ""
    if len(samples) > 1:
        note = f"The farthest of {len(samples)}: {worst.strategy}, {percent(worst.share)} at rate {worst.rate:g}."
    return claims.value(claim, expected, samples[worst], note=note)
