"""Joins neighbouring cells whose inliers follow the same distribution."""

from collections.abc import Mapping

import numpy as np

from server.grid import COLUMN, Floats

AROUND = [column * COLUMN + row for column in (-1, 0, 1) for row in (-1, 0, 1) if column or row]
# A large sample would tell any two cells apart, however little they differ.
_LARGEST_SAMPLE = 30


def kolmogorov_smirnov(one: Floats, other: Floats) -> tuple[float, float]:
    """D and its asymptotic p for two sorted samples. `scipy.stats.ks_2samp` costs too much per call."""
    from scipy.special import kolmogorov

    both = np.concatenate([one, other])
    gap = np.abs(one.searchsorted(both, "right") / len(one) - other.searchsorted(both, "right") / len(other)).max()
    return float(gap), float(kolmogorov(gap * np.sqrt(len(one) * len(other) / len(both))))


def merge(inliers: Mapping[int, Floats], alpha: float) -> list[list[int]]:
    """Regions as lists of cells. Each grows from the fullest cell left and is tested against it, so none creeps."""
    left = {cell: _thinned(values) for cell, values in inliers.items()}
    regions = []
    for seed in sorted(inliers, key=lambda cell: (-len(inliers[cell]), cell)):
        if (sample := left.pop(seed, None)) is None:
            continue
        region = [seed]
        for member in region:
            for cell in (member + step for step in AROUND):
                if cell in left and kolmogorov_smirnov(sample, left[cell])[1] > alpha:
                    del left[cell]
                    region.append(cell)
        regions.append(region)
    return regions


def _thinned(values: Floats) -> Floats:
    size = min(len(values), _LARGEST_SAMPLE)
    return np.sort(values)[(2 * np.arange(size) + 1) * len(values) // (2 * size)]
