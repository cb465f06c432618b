"""Synthetic stand-ins for the paper's recordings: eight phones in one library room, each second for an hour.

The placements and attacks are the paper's. The room's sound, the sensors' errors and the muffling are our assumptions.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from server.grid import Floats, MetreGrid
from server.scorers.gompertz.formulas import mean_rmse, weighted_average
from server.scorers.interface import Readings, Scorer
from server.setup import Setup

DEVICES, EPOCHS, EPOCH_S, CELL_M = 8, 60, 60, 30.0
SECONDS = EPOCHS * EPOCH_S
# A row per device and a column per ten minutes; 1 is in the pocket.
TABLE_1 = ("100011", "111000", "000111", "010100", "111111", "000000", "001000", "000000")


@dataclass(frozen=True, eq=False)
class Recording:
    truth: Floats  # per second
    samples: Floats  # device by second
    pocketed: NDArray[np.bool_]  # device by epoch


@dataclass(frozen=True, eq=False)
class Replay:
    estimate: Floats  # per second
    reputations: Floats  # device by epoch
    shares: Floats  # device by epoch: its share of the estimate, as in Table 2
    rmse: float  # as in Table 3


def scenario_one(rng: np.random.Generator, muffling_db: float = 20.0) -> Recording:
    """Phones move between desk and pocket as in Table 1."""
    placements = np.array([[place == "1" for place in row] for row in TABLE_1])
    return _record(rng, placements.repeat(EPOCHS // placements.shape[1], axis=1), muffling_db)


def scenario_two(
    rng: np.random.Generator,
    muffling_db: float = 20.0,
    noise_db: float = 10.0,
    pocket_chance: float = 0.5,
    stay_epochs: int = 1,
) -> Recording:
    """Six phones are placed at random every `stay_epochs`. The seventh adds 30 dB, and the eighth Gaussian noise."""
    pocketed = (rng.random((DEVICES, EPOCHS)) < pocket_chance)[:, np.arange(EPOCHS) // stay_epochs]
    pocketed[6:] = False
    recording = _record(rng, pocketed, muffling_db)
    recording.samples[6] += 30.0
    recording.samples[7] += rng.normal(0, noise_db, SECONDS)
    return recording


def replay(recording: Recording, make_scorer: Callable[[Setup], Scorer]) -> Replay:
    """Take the recording through a fresh scorer, a minute at a time."""
    setup = Setup(MetreGrid(CELL_M), EPOCH_S, np.random.default_rng(0))
    scorer = make_scorer(setup)
    device, centre = np.arange(DEVICES).repeat(EPOCH_S), np.full(DEVICES * EPOCH_S, CELL_M / 2)
    weights, reputations = np.empty((DEVICES, EPOCHS, EPOCH_S)), np.empty((DEVICES, EPOCHS))
    for epoch, seconds in enumerate(np.arange(SECONDS).reshape(EPOCHS, EPOCH_S)):
        time, value = np.tile(seconds, DEVICES).astype(np.float64), recording.samples[:, seconds].ravel()
        scores = scorer.score(Readings.of(setup, device, time, centre, centre, value), (epoch + 1) * EPOCH_S)
        weights[:, epoch] = scores.weight.reshape(DEVICES, EPOCH_S)
        reputations[:, epoch] = scorer.reputations(range(DEVICES))
    estimate = weighted_average(recording.samples, weights)
    shares = weights.sum(axis=2)
    shares[:, shares.sum(axis=0) == 0] = 1
    rmse = mean_rmse(estimate, recording.truth, np.arange(SECONDS) // EPOCH_S)
    return Replay(estimate, reputations, shares / shares.sum(axis=0), rmse)


def _record(rng: np.random.Generator, pocketed: NDArray[np.bool_], muffling_db: float) -> Recording:
    """The room is at 55 ± 3 dB and changes over half a minute. A phone has a bias of ±0.5 dB and noise of ±1 dB."""
    fading = np.exp(-np.arange(150) / 30)
    murmur = np.convolve(rng.standard_normal(SECONDS + len(fading) - 1), fading / np.linalg.norm(fading), "valid")
    truth = 55 + 3 * murmur
    error = rng.normal(0, 0.5, (DEVICES, 1)) + rng.normal(0, 1, (DEVICES, SECONDS))
    return Recording(truth, truth + error - muffling_db * pocketed.repeat(EPOCH_S, axis=1), pocketed)
