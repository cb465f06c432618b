"""The worker process: numbered jobs in on standard input, answers out on standard output."""

import os
from heapq import heappop, heappush
from select import select
from typing import Any

from msgspec import msgpack

from experiments.engine.crypto_worker.frames import Unframer, frame
from experiments.engine.crypto_worker.jobs import Job
from experiments.scenario.gc_tuning import collect_rarely


def serve() -> None:
    """Jobs are short, so it reads between them. A thread that waited for them would wake up on the swarm's core."""
    collect_rarely()
    jobs: list[tuple[Any, int, Job]] = []
    unframer, decode = Unframer(), msgpack.Decoder(Job).decode
    with os.fdopen(1, "wb") as pipe:
        while True:
            while not jobs or select([0], [], [], 0)[0]:
                # The pipe closes however the parent ends, kill -9 included, and then we end too.
                if not (data := os.read(0, 1 << 16)):
                    return
                for number, body in unframer.feed(data):
                    job = decode(body)
                    heappush(jobs, (job.__struct_config__.tag, number, job))
            _, number, job = heappop(jobs)
            for answer in job.run():
                pipe.write(frame(number, msgpack.encode(answer)))
                pipe.flush()
