"""Gives each purpose and node a random stream of its own, so that no draw shifts another.

The name of a purpose seeds its stream. Renaming one changes results.
"""

from zlib import crc32

import numpy as np


def seed_for(seed: int, purpose: str, node: int = 0) -> np.random.SeedSequence:
    """Return the seed of one purpose and node, derived from the run's `seed`."""
    return np.random.SeedSequence(seed, spawn_key=(crc32(purpose.encode()), node))


def stream(seed: int, purpose: str, node: int = 0) -> np.random.Generator:
    """Return a new generator at the start of the stream of one purpose and node."""
    return np.random.default_rng(seed_for(seed, purpose, node))
