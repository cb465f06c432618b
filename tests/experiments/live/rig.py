"""What the tests of live nodes share."""

import subprocess
import sys
import time
from contextlib import asynccontextmanager, contextmanager
from math import inf

import psutil
import trio

from experiments.live.host import open_host
from experiments.live.run import record_of
from experiments.live.serving.access import Access
from experiments.live.serving.client import ServerClient
from experiments.live.serving.service import serve_campaign
from experiments.live.serving.stored import replay_store
from experiments.metrics.tables import result_of
from experiments.results.tables import plain_values
from server.web.limits import Limits

CROWDED = {"mobility.model": "random-waypoint", "mobility.width_m": 150, "mobility.height_m": 150}
PATIENCE_S = 240


def as_flags(settings):
    return [f"--set={key}={value}" if "." in key else f"--{key}={value}" for key, value in settings.items()]


def tables_of(result):
    """As text, in which NaN equals itself."""
    tables = result.tables.items()
    return {name: {key: repr(plain_values(column)) for key, column in table.items()} for name, table in tables}


@asynccontextmanager
async def server_for(scenario, folder, speed=None):
    """The real server as a task. Gives its URL."""
    stop, (send, receive) = trio.Event(), trio.open_memory_channel(1)
    limits = Limits(member_rate=inf, address_rate=inf, stall_s=PATIENCE_S)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(serve_campaign, folder, scenario, Access(port=0), limits, speed, send.send_nowait, stop)
        yield await receive.receive()
        stop.set()


@asynccontextmanager
async def host_for(plan, directory, url, phones):
    measurements = {phone: plan.measurements[phone] for phone in phones}
    opened = open_host(plan.scenario, plan.movement.ids, measurements, directory, ServerClient(url), print)
    async with opened as host, trio.open_nursery() as nursery:
        await nursery.start(host.radio.listen)
        yield host
        nursery.cancel_scope.cancel()


def measure(plan, directory, server_folder):
    with replay_store(server_folder) as replay:
        return result_of(record_of(plan, directory, replay))


def assert_no_reading_is_lost(result):
    for row in result.rows("nodes"):
        assert row["generated"] == row["delivered"] + row["pending"] > 0


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@contextmanager
def started(*arguments, **options):
    command = [sys.executable, "-m", "trustmeter", *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def read_until(stream, words):
    for line in stream:
        if words in line:
            return line
    raise AssertionError(f"the process ended without saying {words!r}")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
