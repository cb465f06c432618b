"""What the paper's Section V states."""

import numpy as np

from experiments.studies import claims
from experiments.studies.claims import Claim
from experiments.studies.dtsrs.settings import PAPERS_COLLUDERS, Expectations, Settings
from experiments.studies.dtsrs.trial import FALSE_LEVELS, NATURES, QUALITY_WEIGHTS, STARTS
from experiments.studies.readings import Samples, by_series


def statements(settings: Settings, samples: Samples) -> list[Claim]:
    parts = _weights, _on_off, _collusion, _accuracy
    return [claim for part in parts for claim in part(settings.expected, samples)]


def _weights(expected: Expectations, samples: Samples) -> list[Claim]:
    series = [f"W1 {weight}" for weight in QUALITY_WEIGHTS]
    first = by_series(samples, "first trust", series)
    return [
        claims.at_most("Fig. 6: with W4 > W1, good readings start untrusted", expected.trusted, first["W1 0.4"]),
        claims.at_least("Fig. 6: with W1 > W4, they are trusted at once", expected.trusted, first["W1 0.6"]),
        claims.ordering("Fig. 6: a larger W1 shortens the wait", by_series(samples, "tasks until trusted", series[:3])),
    ]


def _on_off(expected: Expectations, samples: Samples) -> list[Claim]:
    never, *sometimes = natures = [f"nature {nature}" for nature in NATURES]
    to_zero = by_series(samples, "tied tasks to zero", natures)
    return [
        *(
            claims.at_most(f"Fig. 7a: tasks until {each} is at 0", expected.quickly, to_zero[each])
            for each in natures[:3]
        ),
        claims.ordering("Fig. 7a: nature 0.8 falls more slowly", {each: to_zero[each] for each in natures[:1:-1]}),
        claims.at_most(
            "Fig. 7a: nature 0.8 ends very low", expected.very_low, samples["tied late reputation, nature 0.8"]
        ),
        claims.within(
            "Fig. 7b: trust at nature 0",
            0.15,
            0.25,
            expected.trust_range_tolerance,
            samples["tied late trust, nature 0"],
        ),
        *(
            claims.ordering(
                f"Fig. 7b: trust fluctuates more at {each}", by_series(samples, "tied trust's spread", [each, never])
            )
            for each in sometimes
        ),
        *(
            claims.at_most(f"Fig. 7b: share of tasks with trust above 0.5, {each}", expected.seldom, share)
            for each, share in by_series(samples, "tied share trusted", sometimes).items()
        ),
    ]


def _collusion(expected: Expectations, samples: Samples) -> list[Claim]:
    counts = [f"{count} colluders" for count in PAPERS_COLLUDERS]
    found = []
    for start in STARTS:
        note = "The paper's count of adversaries in the trusted set implies the warm start." if start != "warm" else ""
        highest = np.max(list(by_series(samples, f"{start} last reputation", counts).values()), axis=0)
        trust, most = samples[f"{start} mean trust, {counts[-1]}"], samples[f"most colluders withstood, {start}"]
        tolerance = expected.trust_range_tolerance
        found += [
            claims.value(f"Fig. 8a, {start}: 50 to 60 colluders all fall to 0", expected.zero, highest, note=note),
            claims.within(f"Fig. 8b, {start}: trust of 60 colluders", 0.2, 0.4, tolerance, trust, note=note),
            claims.value(f"Fig. 8, {start}: most colluders withstood", expected.most_colluders, most, note=note),
        ]
    slower = by_series(samples, "warm mean reputation", counts[:1:-1])
    return [claims.ordering("Fig. 8a, warm: the fall slows from 58 to 60 colluders", slower), *found]


def _accuracy(expected: Expectations, samples: Samples) -> list[Claim]:
    levels = [f"{level} dB" for level in FALSE_LEVELS]
    found = [claims.ordering("Fig. 9: raw error grows with the lie", by_series(samples, "error of raw", levels[::-1]))]
    for name in ("Gaussian", "Gompertz"):
        ratio = samples[f"error of {name}, {levels[-1]}"] / samples[f"error of {name}, {levels[0]}"]
        found.append(claims.value(f"Fig. 9: {name} error at 150 dB / at 80 dB", expected.same_error, ratio))
    for start in ("cold", "warm"):
        own = by_series(samples, f"error of DTSRS {start}", levels)
        found.append(claims.ordering(f"Fig. 9, {start}: DTSRS improves as the lie grows", own))
        for name in ("raw", "Gaussian", "Gompertz"):
            other = by_series(samples, f"error of {name}", levels)
            closest = levels[np.argmin([(other[level] - own[level]).mean() for level in levels])]
            found.append(
                claims.ordering(
                    f"Fig. 9, {start}: DTSRS beats {name} at every level",
                    {name: other[closest], "DTSRS": own[closest]},
                    note=f"Errors in dB at {closest}, where DTSRS compares worst.",
                )
            )
    return found
