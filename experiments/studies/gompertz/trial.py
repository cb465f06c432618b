"""One seed of both scenarios, through the product's four scorers."""

from functools import partial

import numpy as np

from experiments.scenario.streams import stream
from experiments.studies.gompertz.recordings import (
    EPOCH_S,
    EPOCHS,
    Recording,
    Replay,
    replay,
    scenario_one,
    scenario_two,
)
from experiments.studies.gompertz.settings import Expectations, Model
from experiments.studies.readings import Trial, first_step
from server.grid import Floats
from server.scorers.gompertz.baselines import Beta, Raw, Robust
from server.scorers.gompertz.history import RatedScorer
from server.scorers.gompertz.scorer import Gompertz

AVERAGES = ("raw", "robust", "Beta", "Gompertz")
_RATED: tuple[type[RatedScorer], ...] = (Robust, Beta, Gompertz)
_FIRST_POCKETED = [0, 1, 4]
_STAY = 10
# A reputation below this counts as "in the pocket": half of a newcomer's.
_DISREPUTABLE = 0.25


def trial(expected: Expectations, model: Model, seed: int) -> Trial:
    result = Trial()
    one = scenario_one(stream(seed, "scenario one"), model.muffling_db)
    two = scenario_two(
        stream(seed, "scenario two"), model.muffling_db, model.noise_db, model.pocket_chance, model.stay_epochs
    )
    first, second = _replays(result, 1, one, model), _replays(result, 2, two, model)
    _shares(result, first)
    _tracking(result, one, first["Gompertz"], expected)
    for name in ("Gompertz", "Beta"):
        for device, reputation in enumerate(first[name].reputations, 1):
            result.curves[f"scenario 1, device {device}", name] = reputation
    for device in (7, 8):
        reputation = second["Gompertz"].reputations[device - 1]
        result.curves["scenario 2, attackers", f"device {device}"] = reputation
        result.numbers[f"mean reputation, device {device}"] = reputation.mean()
    result.numbers["scenario 2, minutes with three or more pocketed"] = (two.pocketed.sum(axis=0) >= 3).mean()
    return result


def _replays(result: Trial, scenario: int, recording: Recording, model: Model) -> dict[str, Replay]:
    replays = {"raw": replay(recording, Raw)}
    for name, kind in zip(AVERAGES[1:], _RATED, strict=True):
        replays[name] = replay(recording, partial(kind, settings=model.scorer))
    for name, each in replays.items():
        result.numbers[f"scenario {scenario} RMSE, {name}"] = each.rmse
        result.curves[f"scenario {scenario}, error", name] = _by_minute(each.estimate - recording.truth)
    return replays


def _shares(result: Trial, replays: dict[str, Replay]) -> None:
    for name in AVERAGES[1:]:
        for epoch, share in enumerate(replays[name].shares[_FIRST_POCKETED, :_STAY].sum(axis=0), 1):
            result.numbers[f"pocketed phones' share at epoch {epoch}, {name}"] = share


def _tracking(result: Trial, recording: Recording, gompertz: Replay, expected: Expectations) -> None:
    reputation, ends = gompertz.reputations, slice(_STAY - 1, None, _STAY)
    error = np.abs(_by_minute(gompertz.estimate - recording.truth))
    peak, zero = expected.peak.paper - expected.peak.tolerance, expected.zero.paper + expected.zero.tolerance
    result.numbers |= {
        "placements tracked": ((reputation[:, ends] < _DISREPUTABLE) == recording.pocketed[:, ends]).mean(),
        "device 1 at minute 40": reputation[0, 39],
        "device 1 at minute 44": reputation[0, 43],
        "device 1's minutes to the peak": first_step(reputation[0, 10:40] >= peak),
        "device 4's minutes to zero": first_step(reputation[3, 10:20] <= zero),
        "error, minutes 11 and 21": error[[10, 20]].mean(),
        "error, minutes 20 and 30": error[[19, 29]].mean(),
    }


def _by_minute(per_second: Floats) -> Floats:
    means: Floats = per_second.reshape(EPOCHS, EPOCH_S).mean(axis=1)
    return means
