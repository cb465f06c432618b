"""Estimates each sensor's bias, noise and share of bad time from its residuals, and says which stand out.

A residual is a reading minus its reference, the median of its neighbours. Honest sensors have residuals too, because
sites differ, and most where the level is high. So every limit is learnt from the typical sensor of the same record:

- The *honest spread* is the typical sensor's size of residual, at each level of the reference.
- *Bad time* is the share of a sensor's readings that lie several honest spreads off.
- *Bias* is the mean residual. It is tested in honest spreads, so that it counts most where sites agree. Its limit
  follows from how far the typical sensor drifts from its neighbours, and from the other sensors' biases.
- *Noise* is the scatter from one residual to the next, which a site's slow differences hardly enter.
- A sensor that is bad only at times has two *states* with a gap between them. A busy site's residuals taper off.

Residuals that follow each other are not independent. A sensor's record is therefore cut into blocks, and the standard
error of each estimate is that of the blocks' means. A sensor's *excess* is the largest ratio of an estimate's lower
confidence bound to its limit. Above 1, the sensor is a suspect.

Invariant: changing the unit or the zero of all values changes no excess.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from server.grid import Floats, Ints

BAD_SPREADS = 3.5
"""A reading that lies this many honest spreads off counts as bad time."""

_BLOCKS = 20
_FEWEST_READINGS = 5
_CONFIDENCE = 0.975
_MOST_LEVELS = 8
_READINGS_PER_LEVEL = 20  # of each sensor
# The standard deviation of a normal variable over its mean absolute value, and over its median absolute value.
_PER_MEAN = 1.2533
_PER_MEDIAN = 1.4826
# As a share of the data's deviation. Without it, sensors that agree to the last digit would make any difference bad.
_LEAST_SPREAD = 0.1
_BIAS_DRIFTS = 2.5
_LEAST_BIAS_DRIFTS = 2.0
_BIAS_SITES = 5.0
_NOISE_RATIO = 1.8
_SMALL_NOISE = 0.6  # as a share of the data's deviation
_SMALL_NOISE_RATIO = 5.0
_BAD_TIME_MARGIN = 0.2
_PEER_DEVIATIONS = 3.0
_STATE_ROUNDS = 6
_STATE_SPREADS = 2.5
# Cutting one bell, or one long tail, in two gives parts about 2.7 of their own deviations apart.
_STATE_SEPARATION = 3.2
_LEAST_STATE_SHARE = 0.03


class Residuals(NamedTuple):
    """Readings that had neighbours, in the order of time."""

    participant: Ints
    reference: Floats
    residual: Floats


class Estimate(NamedTuple):
    """A quantity for each sensor, and its standard error. Both are NaN where the readings are too few."""

    mean: Floats
    error: Floats


class HonestSpread(NamedTuple):
    """The deviation of the typical sensor's residuals, at some levels of the reference."""

    levels: Floats
    spreads: Floats

    def at(self, reference: Floats) -> Floats:
        """Return the spread at each of these levels. It is always above 0."""
        spread: Floats = np.interp(reference, self.levels, self.spreads)
        return spread


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a record says of each of its participants, who are in ascending order."""

    participants: Ints
    compared: Ints
    bias: Estimate
    noise: Estimate
    bad_time: Estimate
    excess: Floats
    spread: HonestSpread


class _Blocks:
    """Cuts each sensor's rows, which must stand together and in the order of time, into blocks of equal length."""

    def __init__(self, sensor: Ints) -> None:
        self.rows = np.bincount(sensor)
        self.count = np.minimum(self.rows, _BLOCKS)
        position = np.arange(len(sensor)) - (np.cumsum(self.rows) - self.rows)[sensor]
        self._block = sensor * _BLOCKS + position * self.count[sensor] // self.rows[sensor]
        self._sizes = np.bincount(self._block, minlength=len(self.rows) * _BLOCKS).reshape(-1, _BLOCKS)

    def estimate(self, values: Floats) -> Estimate:
        """Return each sensor's mean of the values, with its standard error."""
        sums = np.bincount(self._block, values, self._sizes.size).reshape(-1, _BLOCKS)
        mean = sums.sum(axis=1) / self.rows
        squares = ((sums - self._sizes * mean[:, None]) ** 2).sum(axis=1)
        error = np.sqrt(squares * self.count / np.maximum(self.count - 1, 1)) / self.rows
        enough = self.rows >= _FEWEST_READINGS
        return Estimate(np.where(enough, mean, np.nan), np.where(enough, error, np.nan))

    def lower_bound(self, estimate: Estimate) -> Floats:
        """Return the lower confidence bound of each estimate's size, by Student's distribution."""
        from scipy.special import stdtrit

        quantile = stdtrit(np.arange(_BLOCKS).clip(1), _CONFIDENCE)[self.count - 1]
        bound: Floats = np.abs(estimate.mean) - quantile * estimate.error
        return bound


def assess(record: Residuals) -> Assessment:
    """Assess every participant of a record that is not empty."""
    order = np.argsort(record.participant, kind="stable")
    participants, sensor = np.unique(record.participant[order], return_inverse=True)
    reference = record.reference[order]
    residual = record.residual[order]
    blocks = _Blocks(sensor)
    spread = _honest_spread(sensor, reference, residual)
    in_spreads = residual / spread.at(reference)

    steps = np.abs(np.diff(residual, prepend=residual[0])) * _PER_MEAN / np.sqrt(2)
    # A sensor's first residual follows another sensor's last, so it borrows the next step.
    firsts = np.cumsum(blocks.rows) - blocks.rows
    steps[firsts] = steps[np.minimum(firsts + 1, len(steps) - 1)]
    bias = blocks.estimate(residual)
    noise = blocks.estimate(steps)
    bad_time = blocks.estimate((np.abs(in_spreads) > BAD_SPREADS).astype(np.float64))

    excess = np.zeros(len(participants))
    judged = blocks.rows >= _FEWEST_READINGS
    if judged.sum() >= 3:
        typical_spread = float(spread.spreads.mean())
        swing = float(reference.std())
        bias_limit = _bias_limit(bias.mean[judged], noise.mean[judged], typical_spread, swing)
        ratios = [
            blocks.lower_bound(blocks.estimate(in_spreads)) * typical_spread / bias_limit,
            blocks.lower_bound(noise) / _noise_limit(noise.mean[judged], float(np.hypot(swing, typical_spread))),
            blocks.lower_bound(bad_time) / _bad_time_limit(bad_time.mean[judged], blocks.rows),
            _two_states(sensor, residual, blocks, typical_spread),
        ]
        excess[judged] = np.max(ratios, axis=0)[judged].clip(0)
    return Assessment(participants, blocks.rows, bias, noise, bad_time, excess, spread)


def _honest_spread(sensor: Ints, reference: Floats, residual: Floats) -> HonestSpread:
    """Sort the residuals into classes by level, and take in each the median over the sensors of their spreads."""
    sensors = int(sensor.max()) + 1
    classes = int(np.clip(len(sensor) // (sensors * _READINGS_PER_LEVEL), 1, _MOST_LEVELS))
    edges = np.quantile(reference, np.arange(1, classes) / classes)
    level_class = np.searchsorted(edges, reference)
    key = level_class * sensors + sensor
    counts = np.bincount(key, minlength=classes * sensors).reshape(classes, sensors)
    sums = np.bincount(key, np.abs(residual), classes * sensors).reshape(classes, sensors)
    filled = np.flatnonzero(counts.any(axis=1))
    levels = np.bincount(level_class, reference)[filled] / counts.sum(axis=1)[filled]
    spreads = [_PER_MEAN * np.median(sums[at][counts[at] > 0] / counts[at][counts[at] > 0]) for at in filled]
    # The last term stands in for rounding, where all values are the same.
    least = max(_LEAST_SPREAD * reference.std(), 1e-9 * np.abs(reference).max(), 1e-100)
    return HonestSpread(levels, np.maximum(spreads, least))


def _two_states(sensor: Ints, residual: Floats, blocks: _Blocks, spread: float) -> Floats:
    """Split each sensor's residuals in two by k-means, and return how clearly the parts are two states.

    It is above 1 if they lie far apart, both in honest spreads and in their own deviations, and neither is rare.
    """
    size = 2 * len(blocks.rows)
    cut = np.bincount(sensor, residual) / blocks.rows
    for _ in range(_STATE_ROUNDS):
        state = 2 * sensor + (residual > cut[sensor])
        counts = np.bincount(state, minlength=size)
        centres = np.bincount(state, residual, size) / counts.clip(1)
        cut = (centres[::2] + centres[1::2]) / 2
    deviations = _PER_MEAN * np.bincount(state, np.abs(residual - centres[state]), size) / counts.clip(1)
    within = np.hypot(deviations[::2], deviations[1::2]) / np.sqrt(2)
    gap = centres[1::2] - centres[::2]
    rarer = np.minimum(counts[::2], counts[1::2])
    apart = gap / np.maximum(_STATE_SPREADS * spread, _STATE_SEPARATION * within)
    clarity: Floats = np.minimum(apart, rarer / (_LEAST_STATE_SHARE * blocks.rows + _FEWEST_READINGS))
    return clarity


def _bias_limit(biases: Floats, noises: Floats, spread: float, swing: float) -> float:
    """Return the bias that a site may have. `swing` is the deviation of the references."""
    drift = np.sqrt(max(spread**2 - np.median(noises) ** 2, 0))
    limit = max(_BIAS_DRIFTS * drift, _BIAS_SITES * _robust_deviation(biases))
    if swing > spread:
        # Sites that follow one field do not lie further from it, on average, than the data vary.
        limit = min(limit, max(np.hypot(swing, spread), _LEAST_BIAS_DRIFTS * drift))
    return float(max(limit, spread))


def _noise_limit(noises: Floats, deviation: float) -> float:
    """Return the noise that a sensor may have. Noise that is small beside the data's deviation must stand out more."""
    typical = float(np.median(noises))
    small = np.clip(_SMALL_NOISE_RATIO * typical, _LEAST_SPREAD * deviation, _SMALL_NOISE * deviation)
    return float(max(_NOISE_RATIO * typical, typical + _PEER_DEVIATIONS * _robust_deviation(noises), small))


def _bad_time_limit(shares: Floats, readings: Ints) -> Floats:
    """Return the share of bad time that each sensor may have. A few bad readings in a short record prove nothing."""
    typical = np.median(shares)
    limit: Floats = typical + max(_BAD_TIME_MARGIN, _PEER_DEVIATIONS * _robust_deviation(shares)) + 1 / readings
    return limit


def _robust_deviation(values: Floats) -> float:
    return float(_PER_MEDIAN * np.median(np.abs(values - np.median(values))))
