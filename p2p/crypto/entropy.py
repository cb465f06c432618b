"""Random bytes from the operating system, in bulk."""

import os
import struct


def random_pieces(count: int, size: int) -> tuple[bytes, ...]:
    """Return `count` random strings of `size` bytes each, for the cost of one system call."""
    return struct.unpack(f"{size}s" * count, os.urandom(count * size))
