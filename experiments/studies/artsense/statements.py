"""What the paper's Section 6 states."""

from collections.abc import Mapping

import numpy as np

from experiments.studies import claims
from experiments.studies.artsense.settings import NEGATIVE_THRESHOLDS, POSITIVE_THRESHOLDS, Settings
from experiments.studies.artsense.trial import ADVERSARIES, NATURES, pair_name, pairs
from experiments.studies.claims import Claim
from experiments.studies.readings import Samples, by_series
from experiments.studies.settings import Expected
from server.grid import Floats


def simulated(settings: Settings, samples: Samples) -> list[Claim]:
    return [*_table_4(settings, samples), *_adversaries(settings, samples), *_good(settings, samples)]


def timed(settings: Settings, blinding: Mapping[int, Floats], unblinding: Mapping[int, Floats]) -> list[Claim]:
    both = {f"{bits} bits": blinding[bits] + unblinding[bits] for bits in sorted(blinding, reverse=True)}
    largest = max(blinding)
    return [
        claims.ordering("Fig. 4: time grows with the key size (ms)", both),
        claims.ordering(
            f"Fig. 4: blinding takes longer than unblinding (ms at {largest} bits)",
            {"blinding": blinding[largest], "unblinding": unblinding[largest]},
            note="Our unblinding also checks the signature, as RFC 9474 requires.",
        ),
        claims.at_most(
            "Fig. 4: time of the slower phase (ms)",
            settings.expected.blinding_ms,
            np.maximum(blinding[largest], unblinding[largest]),
            unless="The paper timed Java on a Nexus S phone.",
        ),
        claims.not_measured("Fig. 4: energy grows with the key size", "grows", "Energy needs the phone."),
        claims.not_measured("Fig. 4: operations on one battery at 2048 bits", "> 10000", "Energy needs the phone."),
    ]


def _table_4(settings: Settings, samples: Samples) -> list[Claim]:
    cells = {
        f"{kind}({threshold}), nature {row.nature:g}": paper
        for row in settings.table_4
        for kind, thresholds, given in (
            ("FP", POSITIVE_THRESHOLDS, row.false_positives),
            ("FN", NEGATIVE_THRESHOLDS, row.false_negatives),
        )
        if given
        for threshold, paper in zip(thresholds, given, strict=True)
    }
    tolerance = settings.table_4_tolerance
    return [
        claims.value(f"Table 4: {cell} (%)", Expected(paper, tolerance), samples[cell]) for cell, paper in cells.items()
    ]


def _adversaries(settings: Settings, samples: Samples) -> list[Claim]:
    zero, low, high = settings.expected.close_to_zero, settings.expected.very_low, settings.expected.high
    natures = [f"nature {nature}" for nature in reversed(NATURES)]
    counts = [f"{count} adversaries" for count in reversed(ADVERSARIES)]
    last = by_series(samples, "last reputation", natures + counts)
    return [
        claims.value("Fig. 5a: nature 0 ends close to 0", zero, last["nature 0"]),
        *(claims.at_most(f"Fig. 5a: {nature} ends very low", low, last[nature]) for nature in natures[-2::-1]),
        claims.ordering("Fig. 5a: a higher nature falls more slowly", by_series(samples, "mean reputation", natures)),
        claims.ordering(
            "Fig. 5b: trust at nature 0 starts above 0",
            {"first task": samples["first trust, nature 0"], "zero": 0.0},
        ),
        claims.value("Fig. 5b: trust at nature 0 then stays at 0", zero, samples["late trust, nature 0"]),
        claims.ordering("Fig. 5b: a higher nature gets more trust", by_series(samples, "mean trust", natures)),
        claims.ordering("Fig. 6a: more adversaries fall more slowly", by_series(samples, "mean reputation", counts)),
        claims.value("Fig. 6a: 40 adversaries end close to 0", zero, last["40 adversaries"]),
        claims.at_least("Fig. 6a: 60 adversaries keep a high reputation", high, last["60 adversaries"]),
        claims.ordering("Fig. 6b: more adversaries get more trust", by_series(samples, "mean trust", counts)),
        claims.ordering(
            "Fig. 6b: trust fluctuates more than reputation (60 adversaries)",
            {kind: samples[f"{kind}'s fluctuation, 60 adversaries"] for kind in ("trust", "reputation")},
        ),
        claims.ordering(
            "Fig. 6b: trust fluctuates more with many adversaries",
            by_series(samples, "trust's fluctuation", [counts[0], counts[-1]]),
        ),
    ]


def _good(settings: Settings, samples: Samples) -> list[Claim]:
    default, large_gamma, small_alpha, large_alpha, small_gamma = (pair_name(*pair) for pair in pairs(settings))
    factors = [f"mcf {factor:g}" for factor in sorted(settings.cloaking_factors)]
    orderings = {
        "Fig. 7a: a larger α brings negative feedback": ("negative feedback", [large_alpha, default]),
        "Fig. 7a: a smaller γ brings negative feedback": ("negative feedback", [small_gamma, default]),
        "Fig. 7b: a larger α spreads trust": ("trust's spread", [large_alpha, default, small_alpha]),
        "Fig. 7b: a larger γ narrows trust": ("trust's spread", [small_gamma, default, large_gamma]),
        "Fig. 8a: a larger mcf steadies reputation": ("reputation's fluctuation", factors),
        "Fig. 8b: a larger mcf narrows trust": ("trust's spread", factors),
    }
    return [
        *(
            claims.value(f"Fig. 7a: feedback is always positive at {pair}", settings.expected.always, share)
            for pair, share in by_series(samples, "positive feedback", [large_gamma, small_alpha]).items()
        ),
        *(claims.ordering(claim, by_series(samples, *ranked)) for claim, ranked in orderings.items()),
    ]
