"""The worker process: numbered jobs in on standard input, answers out on standard output."""

import os
import threading
from queue import PriorityQueue
from typing import Any

from msgspec import msgpack

from experiments.ahead.frames import Unframer, frame
from experiments.ahead.jobs import Job
from experiments.collector import collect_rarely


def serve() -> None:
    collect_rarely()
    jobs: PriorityQueue[tuple[Any, int, Job]] = PriorityQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    with os.fdopen(1, "wb") as pipe:
        while True:
            _, number, job = jobs.get()
            for answer in job.run():
                pipe.write(frame(number, msgpack.encode(answer)))
                pipe.flush()


def _listen(jobs: "PriorityQueue[tuple[Any, int, Job]]") -> None:
    """The pipe closes however the parent ends, kill -9 included, and then we end too."""
    unframer, decode = Unframer(), msgpack.Decoder(Job).decode
    try:
        while data := os.read(0, 1 << 16):
            for number, body in unframer.feed(data):
                job = decode(body)
                jobs.put((job.__struct_config__.tag, number, job))
    finally:
        os._exit(0)
