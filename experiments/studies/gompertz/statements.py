"""What the paper's Section 7.2 states."""

from dataclasses import replace

from experiments.studies import claims
from experiments.studies.claims import Claim
from experiments.studies.gompertz.settings import Settings
from experiments.studies.gompertz.trial import AVERAGES
from experiments.studies.readings import Samples, by_series
from experiments.studies.settings import Expected

_OWN_RECORDINGS = "An error in dB depends on the recordings, and ours are synthetic."
_EPSILON = "No independent evidence: ε = 1/n was chosen with the paper's figures in view."
_PRIOR = "No independent evidence: the ageing of Beta's prior and ε were chosen with the paper's figures in view."


def statements(settings: Settings, samples: Samples) -> list[Claim]:
    found = [*_table_2(settings, samples), *_table_3(settings, samples), *_reputations(settings, samples)]
    return [replace(claim, claim=f"{claim.claim} [synthetic]") for claim in found]


def _table_2(settings: Settings, samples: Samples) -> list[Claim]:
    expected = settings.expected
    share = by_series(samples, "pocketed phones' share at epoch 4", AVERAGES[1:])
    rows = ("rating", "robust", settings.table_2_ratings), ("reputation", "Gompertz", settings.table_2_reputations)
    return [
        *(
            claims.value(
                f"Table 2: a pocketed phone's {kind} at epoch {epoch}",
                Expected(paper, settings.table_2_tolerance),
                samples[f"pocketed phones' share at epoch {epoch}, {name}"] / 3,
                note=_EPSILON if kind == "rating" else "",
            )
            for kind, name, row in rows
            for epoch, paper in enumerate(row, 1)
        ),
        claims.value(
            "Pocketed phones' share at epoch 4, robust", expected.robust_share, share["robust"], note=_EPSILON
        ),
        claims.value("Pocketed phones' share at epoch 4, Beta", expected.beta_share, share["Beta"], note=_PRIOR),
        claims.at_most("Pocketed phones' share at epoch 4, Gompertz", expected.gompertz_share, share["Gompertz"]),
    ]


def _table_3(settings: Settings, samples: Samples) -> list[Claim]:
    expected = settings.expected
    one, two = (by_series(samples, f"scenario {scenario} RMSE", AVERAGES) for scenario in (1, 2))
    gain = {name: one[name] / one["Gompertz"] for name in AVERAGES}
    return [
        *(
            claims.value(
                f"Table 3: RMSE in scenario {scenario}, {name} (dB)",
                Expected(paper, 0),
                errors[name],
                unless=_OWN_RECORDINGS,
            )
            for scenario, errors, row in zip((1, 2), (one, two), settings.table_3, strict=True)
            for name, paper in zip(AVERAGES, row, strict=True)
        ),
        claims.ordering("Table 3: order of errors in scenario 1", one),
        claims.value("Scenario 1: robust error / Gompertz's", expected.gain_over_robust, gain["robust"], note=_EPSILON),
        claims.value("Scenario 1: Beta's error / Gompertz's", expected.gain_over_beta, gain["Beta"], note=_PRIOR),
        claims.ordering("Table 3: order of errors in scenario 2", two),
        *(
            claims.ordering(f"Scenario 2: Gompertz beats {name}", {name: two[name], "Gompertz": two["Gompertz"]})
            for name in AVERAGES[:-1]
        ),
        claims.value(
            "Scenario 2: rise of Gompertz's error over scenario 1",
            expected.error_rise,
            two["Gompertz"] / one["Gompertz"] - 1,
            note="The paper's own Table 3 gives 4.11.",
        ),
    ]


def _reputations(settings: Settings, samples: Samples) -> list[Claim]:
    expected = settings.expected
    return [
        claims.value("Fig. 5: share of placements tracked", expected.tracked, samples["placements tracked"]),
        claims.value("Fig. 5: device 1 at minute 40", expected.peak, samples["device 1 at minute 40"]),
        claims.value("Fig. 5: device 1 at minute 44", expected.zero, samples["device 1 at minute 44"]),
        claims.at_least(
            "Fig. 5: minutes for device 1 to reach its peak",
            expected.minutes_to_peak,
            samples["device 1's minutes to the peak"],
            note="Until it is within the peak's tolerance; 31 if it never is.",
        ),
        claims.value(
            "Fig. 5: minutes for device 4 to fall to 0", expected.minutes_to_zero, samples["device 4's minutes to zero"]
        ),
        claims.ordering(
            "Fig. 6: Gompertz errs just after phones move (dB)",
            by_series(samples, "error", ["minutes 11 and 21", "minutes 20 and 30"]),
        ),
        claims.value("Fig. 8: device 7 is found out", expected.zero, samples["mean reputation, device 7"]),
        claims.at_least("Fig. 8: device 8 is not found out", expected.unnoticed, samples["mean reputation, device 8"]),
    ]
