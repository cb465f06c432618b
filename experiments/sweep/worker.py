"""A worker process: tasks in on standard input, answers out on standard output. Only its parent holds those pipes."""

import gc
import os
import pickle
import queue
import sys
import threading
from typing import IO, Any

from experiments.scenario.gc_tuning import collect_rarely


def serve() -> None:
    collect_rarely()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plug-in prints or reads must not touch the pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    modules = 0
    while True:
        answer = pickle.loads(tasks.get())()
        sys.stdout.flush()
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
        del answer
        gc.collect()  # A finished swarm is held together by cycles.
        if modules != len(sys.modules):
            modules = len(sys.modules)
            gc.freeze()  # Libraries stay, and need no second search.


def _listen(requests: IO[bytes], tasks: "queue.SimpleQueue[Any]") -> None:
    """The pipe closes however the parent ends, kill -9 included, and then we end too, in mid-run if need be."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)
