"""One random stream per purpose and node, so that no draw shifts another."""

from zlib import crc32

import numpy as np


def seed_for(seed: int, purpose: str, node: int = 0) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(crc32(purpose.encode()), node))


def stream(seed: int, purpose: str, node: int = 0) -> np.random.Generator:
    return np.random.default_rng(seed_for(seed, purpose, node))
