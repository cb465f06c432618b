"""Call a function on many points: here, on all cores, or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import TypeVar

Point = TypeVar("Point")
Outcome = TypeVar("Outcome")


def completed(
    function: Callable[[Point], Outcome], points: Sequence[Point], jobs: int | None, scheduler: str | None
) -> Iterator[tuple[int, Outcome]]:
    """Each point's index and outcome, as they finish."""
    jobs = min(jobs or os.cpu_count() or 1, len(points))
    if scheduler is not None:
        from distributed import Client

        with Client(scheduler) as client, client.get_executor(pure=False) as cluster:
            remote = {cluster.submit(function, point): index for index, point in enumerate(points)}
            yield from ((remote[future], future.result()) for future in as_completed(remote))
    elif jobs <= 1:
        yield from enumerate(map(function, points))
    else:
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
        try:
            futures = {pool.submit(function, point): index for index, point in enumerate(points)}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            pool.shutdown(cancel_futures=True)
