"""The experiments of the paper's Section 7.2, for one seed and one interpretation.

Each scenario is recorded once, and the same recording is replayed through the scorers of all four averages. An epoch is
a minute. Names count devices and minutes from 1, as the paper does, and arrays from 0.
"""

from functools import partial

import numpy as np

from experiments.scenario.streams import stream
from experiments.studies.gompertz.recordings import (
    EPOCH_S,
    EPOCHS,
    EPOCHS_PER_PLACEMENT,
    NOISY_DEVICE,
    OFFSET_DEVICE,
    Recording,
    Replay,
    replay,
    scenario_one,
    scenario_two,
)
from experiments.studies.gompertz.settings import Expectations, Interpretation
from experiments.studies.interpretations import Trial, first_step
from server.grid import Floats
from server.scorers.gompertz.baselines import Beta, Raw, Robust
from server.scorers.gompertz.scorer import Gompertz

# The devices of Table 2, which start scenario 1 in a pocket.
POCKETED_AT_FIRST = (1, 2, 5)
# A reputation below this counts as "in the pocket": half of a newcomer's.
_DISREPUTABLE = 0.25


def trial(expected: Expectations, interpretation: Interpretation, seed: int) -> Trial:
    """Measure Tables 2-3 and Figs. 5-8."""
    recording_one = scenario_one(stream(seed, "scenario one"), interpretation.muffling_db)
    recording_two = scenario_two(
        stream(seed, "scenario two"),
        muffling_db=interpretation.muffling_db,
        noise_db=interpretation.noise_db,
        pocket_chance=interpretation.pocket_chance,
        stay_epochs=interpretation.stay_epochs,
    )
    replays_one = _replay_averages(recording_one, interpretation)
    replays_two = _replay_averages(recording_two, interpretation)

    result = Trial()
    _errors(result, "scenario 1", recording_one, replays_one)
    _errors(result, "scenario 2", recording_two, replays_two)
    _pocketed_shares(result, replays_one)
    _tracking(result, recording_one, replays_one, expected)
    _attackers(result, recording_two, replays_two["Gompertz"])
    return result


def _replay_averages(recording: Recording, interpretation: Interpretation) -> dict[str, Replay]:
    settings = interpretation.scorer
    return {
        "raw": replay(recording, Raw),
        "robust": replay(recording, partial(Robust, settings=settings)),
        "Beta": replay(recording, partial(Beta, settings=settings)),
        "Gompertz": replay(recording, partial(Gompertz, settings=settings)),
    }


def _errors(result: Trial, scenario: str, recording: Recording, replays: dict[str, Replay]) -> None:
    """Measure Table 3 and Fig. 6: how far each average lies from the truth."""
    for average, replayed in replays.items():
        result.numbers[f"{scenario} RMSE, {average}"] = replayed.rmse
        result.add_curve(f"{scenario}, error", average, _mean_by_minute(replayed.estimate - recording.truth))


def _pocketed_shares(result: Trial, replays: dict[str, Replay]) -> None:
    """Measure Table 2: the share of each weighted average that the first three pocketed phones have together."""
    rows = [device - 1 for device in POCKETED_AT_FIRST]
    for average in ("robust", "Beta", "Gompertz"):
        shares = replays[average].shares[rows, :EPOCHS_PER_PLACEMENT].sum(axis=0)
        for epoch, share in enumerate(shares, 1):
            result.numbers[f"pocketed phones' share at epoch {epoch}, {average}"] = share


def _tracking(result: Trial, recording: Recording, replays: dict[str, Replay], expected: Expectations) -> None:
    """Measure Figs. 5 and 7: how reputation follows the placements of scenario 1."""
    for average in ("Gompertz", "Beta"):
        for device, reputation in enumerate(replays[average].reputations, 1):
            result.add_curve(f"scenario 1, device {device}", average, reputation)

    gompertz = replays["Gompertz"]
    # A placement is tracked if, in its last minute, the reputation tells where the phone is.
    last_minutes = slice(EPOCHS_PER_PLACEMENT - 1, None, EPOCHS_PER_PLACEMENT)
    tracked = (gompertz.reputations[:, last_minutes] < _DISREPUTABLE) == recording.pocketed[:, last_minutes]
    device_1 = gompertz.reputations[0]  # on a desk in minutes 11 to 40
    device_4 = gompertz.reputations[3]  # in a pocket in minutes 11 to 20
    near_peak = expected.peak.paper - expected.peak.tolerance
    near_zero = expected.zero.paper + expected.zero.tolerance
    error = np.abs(_mean_by_minute(gompertz.estimate - recording.truth))
    result.numbers |= {
        "placements tracked": tracked.mean(),
        "device 1 at minute 40": device_1[39],
        "device 1 at minute 44": device_1[43],
        "device 1's minutes to the peak": first_step(device_1[10:40] >= near_peak),
        "device 4's minutes to zero": first_step(device_4[10:20] <= near_zero),
        "error, minutes 11 and 21": error[[10, 20]].mean(),  # just after the phones move
        "error, minutes 20 and 30": error[[19, 29]].mean(),  # just before they move again
    }


def _attackers(result: Trial, recording: Recording, gompertz: Replay) -> None:
    """Measure Fig. 8: the reputations of scenario 2's attackers."""
    for device in (OFFSET_DEVICE, NOISY_DEVICE):
        reputation = gompertz.reputations[device - 1]
        result.add_curve("scenario 2, attackers", f"device {device}", reputation)
        result.numbers[f"mean reputation, device {device}"] = reputation.mean()
    result.numbers["scenario 2, minutes with three or more pocketed"] = (recording.pocketed.sum(axis=0) >= 3).mean()


def _mean_by_minute(per_second: Floats) -> Floats:
    means: Floats = per_second.reshape(EPOCHS, EPOCH_S).mean(axis=1)
    return means
