"""Random bytes from the operating system, many pieces to a call."""

import os
import struct


def random_pieces(count: int, size: int) -> tuple[bytes, ...]:
    return struct.unpack(f"{size}s" * count, os.urandom(count * size))
