"""Synthetic stand-ins for the paper's recordings, and their replay through a scorer.

In the paper's Section 7, eight phones measure the sound in one library room each second for an hour. A phone lies on a
desk or is muffled in a pocket. The placements and attacks here are the paper's. The room's sound, the sensors' errors
and the muffling are our assumptions.

The paper counts devices from 1, so its device 7 is row 6 of an array.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from server.grid import Floats, MetreGrid
from server.scorers.gompertz.formulas import mean_rmse, weighted_average
from server.scorers.interface import Readings, Scorer
from server.setup import Setup

DEVICES = 8
EPOCHS = 60
EPOCH_S = 60
SECONDS = EPOCHS * EPOCH_S
CELL_M = 30.0
# The placements of scenario 1, with a string per device and a digit per placement; 1 is in the pocket.
TABLE_1 = ("100011", "111000", "000111", "010100", "111111", "000000", "001000", "000000")
EPOCHS_PER_PLACEMENT = 10
# The attackers of scenario 2, by the paper's numbers.
OFFSET_DEVICE = 7
NOISY_DEVICE = 8


@dataclass(frozen=True, eq=False)
class Recording:
    """An hour of sound levels in dB."""

    truth: Floats  # per second
    samples: Floats  # device by second
    pocketed: NDArray[np.bool_]  # device by epoch


@dataclass(frozen=True, eq=False)
class Replay:
    """What a scorer made of a recording."""

    estimate: Floats  # per second: the weighted average of Eq. 1
    reputations: Floats  # device by epoch
    shares: Floats  # device by epoch: its share of the estimate, as in Table 2
    rmse: float  # the mean of Eq. 7 over the epochs, as in Table 3


def scenario_one(rng: np.random.Generator, muffling_db: float = 20.0) -> Recording:
    """Record scenario 1, in which phones move between desk and pocket as in Table 1."""
    placements = np.array([[place == "1" for place in row] for row in TABLE_1])
    return _record(rng, placements.repeat(EPOCHS_PER_PLACEMENT, axis=1), muffling_db)


def scenario_two(
    rng: np.random.Generator,
    muffling_db: float = 20.0,
    noise_db: float = 10.0,
    pocket_chance: float = 0.5,
    stay_epochs: int = 1,
) -> Recording:
    """Record scenario 2, in which six phones are placed at random every `stay_epochs`, and two attack.

    Device 7 adds 30 dB, and device 8 Gaussian noise with a standard deviation of `noise_db`. Both stay on a desk.
    """
    placements = rng.random((DEVICES, EPOCHS)) < pocket_chance
    pocketed = placements[:, np.arange(EPOCHS) // stay_epochs]
    pocketed[[OFFSET_DEVICE - 1, NOISY_DEVICE - 1]] = False
    recording = _record(rng, pocketed, muffling_db)
    recording.samples[OFFSET_DEVICE - 1] += 30.0
    recording.samples[NOISY_DEVICE - 1] += rng.normal(0, noise_db, SECONDS)
    return recording


def replay(recording: Recording, make_scorer: Callable[[Setup], Scorer]) -> Replay:
    """Feed the recording to a fresh scorer, one epoch at a time, with all phones in one cell."""
    setup = Setup(MetreGrid(CELL_M), EPOCH_S, np.random.default_rng(0))
    scorer = make_scorer(setup)
    device = np.arange(DEVICES).repeat(EPOCH_S)
    centre = np.full(DEVICES * EPOCH_S, CELL_M / 2)
    weights = np.empty((DEVICES, EPOCHS, EPOCH_S))
    reputations = np.empty((DEVICES, EPOCHS))
    for epoch, seconds in enumerate(np.arange(SECONDS).reshape(EPOCHS, EPOCH_S)):
        time = np.tile(seconds, DEVICES).astype(np.float64)
        value = recording.samples[:, seconds].ravel()
        scores = scorer.score(Readings.of(setup, device, time, centre, centre, value), (epoch + 1) * EPOCH_S)
        weights[:, epoch] = scores.weight.reshape(DEVICES, EPOCH_S)
        reputations[:, epoch] = scorer.reputations(range(DEVICES))

    estimate = weighted_average(recording.samples, weights)
    epoch_weights = weights.sum(axis=2)
    epoch_weights[:, epoch_weights.sum(axis=0) == 0] = 1  # Where nobody has any weight, all count alike.
    return Replay(
        estimate=estimate,
        reputations=reputations,
        shares=epoch_weights / epoch_weights.sum(axis=0),
        rmse=mean_rmse(estimate, recording.truth, np.arange(SECONDS) // EPOCH_S),
    )


def _record(rng: np.random.Generator, pocketed: NDArray[np.bool_], muffling_db: float) -> Recording:
    """Draw the room's sound, and what each phone measures of it.

    The room is at 55 ± 3 dB and changes over half a minute. A phone has a bias of ±0.5 dB and noise of ±1 dB.
    """
    # Smoothing white noise by a kernel of norm 1 keeps its variance at 1.
    kernel = np.exp(-np.arange(150) / 30)
    white_noise = rng.standard_normal(SECONDS + len(kernel) - 1)
    truth = 55 + 3 * np.convolve(white_noise, kernel / np.linalg.norm(kernel), "valid")
    bias = rng.normal(0, 0.5, (DEVICES, 1))
    noise = rng.normal(0, 1, (DEVICES, SECONDS))
    muffling = muffling_db * pocketed.repeat(EPOCH_S, axis=1)
    return Recording(truth, truth + (bias + noise) - muffling, pocketed)
