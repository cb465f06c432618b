"""Numbered messages on a stream of bytes."""

import struct

_HEAD = struct.Struct("<QQ")


def frame(number: int, body: bytes) -> bytes:
    return _HEAD.pack(number, len(body)) + body


class Unframer:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """The messages that these bytes complete."""
        buffer, messages = self._buffer, []
        buffer += data
        while len(buffer) >= _HEAD.size:
            number, size = _HEAD.unpack_from(buffer)
            if len(buffer) < (end := _HEAD.size + size):
                break
            messages.append((number, bytes(buffer[_HEAD.size : end])))
            del buffer[:end]
        return messages
