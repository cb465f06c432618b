"""Measures a real server on loopback while many clients visit it, each with an hour's triplets.

Run it as `python -m benchmarks.load`.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import trio

from experiments.live.serving.client import ServerClient, ServerError
from p2p.crypto import Keys, PublicKeys
from p2p.crypto.real import RealSuite
from p2p.messages import Report, Request, Upload, encode, signed_part
from p2p.sealer import SuiteSealer
from p2p.settings import SensingSettings
from p2p.triplet import NONCE_BYTES, Reading, pack, seals_of
from trustmeter.cli.text import print_table

HOUR_S = 3600.0
_SERVE = "from trustmeter.cli.serve import serve; serve()"
SUITE = RealSuite()
SENSING = SensingSettings()


class Visit(NamedTuple):
    """The two signed requests of one client's visit."""

    upload: bytes
    report: bytes


class Server:
    """A server process. Its CPU time and peak memory are known once it has stopped."""

    url: str
    cpu_s: float
    peak_mb: float


@contextmanager
def running(store: Path) -> Iterator[Server]:
    """Give a server on this store, and stop it when the block ends."""
    # All clients share one address here, so its limits are lifted. The members' rate stays.
    flags = ["--store", str(store), "--port", "0", "--exit-with-stdin", "--driven-clock", "--address-rate", "inf"]
    command = [sys.executable, "-c", _SERVE, *flags, "--address-connections", "2000", "--max-connections", "2000"]
    server = Server()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdin is not None
        assert child.stdout is not None
        if not (line := child.stdout.readline()):
            raise click.ClickException("The server did not start.")
        server.url = line.split()[-1]
        yield server
        child.stdin.close()
        usage = os.wait4(child.pid, 0)[2]
    server.cpu_s = usage.ru_utime + usage.ru_stime
    server.peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def an_hours_triplets(rng: np.random.Generator, recipient: PublicKeys) -> list[bytes]:
    """Return the triplets of a phone that has stood for an hour at a random place."""
    x, y = rng.uniform(0, 2000, 2)
    times = np.arange(0, HOUR_S, SENSING.interval_s).tolist()
    readings = [Reading(rng.bytes(NONCE_BYTES), when, x, y, rng.normal(60, 1)) for when in times]
    return SuiteSealer(SUITE, recipient, SENSING.reading_bytes).seal(pack(readings, SENSING.reading_bytes)).triplets


def signed(node: int, counter: int, message: Upload | Report, keys: Keys) -> bytes:
    """Return a message as the signed request of this member."""
    body = encode(message)
    return encode(Request(node, counter, body, SUITE.sign(signed_part(node, counter, body), keys)))


async def visit_all(url: str, clients: int, at_once: int) -> tuple[list[tuple[str, str]], int]:
    """Have each client visit once, and return the rows to print and the number of triplets.

    Registering and sealing come before the clock starts. Each client then opens a connection of its own.
    """
    rng = np.random.default_rng(1)
    visits = []
    triplets = 0
    async with ServerClient(url) as client:
        recipient = (await client.describe()).keys
        for _ in range(clients):
            keys = SUITE.new_keys()
            batch = an_hours_triplets(rng, recipient)
            node = (await client.register(keys.public)).node
            upload = signed(node, 1, Upload(1, batch, 0), keys)
            report = signed(node, 2, Report(1, HOUR_S, [], []), keys)
            visits.append(Visit(upload, report))
            triplets += len(batch)
    latencies = []
    errors = []
    downloaded = []
    free_places = trio.Semaphore(at_once)

    async def visit(requests: Visit) -> None:
        async with free_places, ServerClient(url, patience_s=0) as client:
            try:
                sent = time.perf_counter()
                downloaded.append(len(await client.post("upload", requests.upload, HOUR_S)))
                latencies.append(time.perf_counter() - sent)
                await client.post("report", requests.report, HOUR_S)
            except ServerError as error:
                errors.append(error)

    began = time.perf_counter()
    async with trio.open_nursery() as nursery:
        for requests in visits:
            nursery.start_soon(visit, requests)
    took_s = time.perf_counter() - began
    async with ServerClient(url) as client:
        stored = (await client.health())["readings"]
    if errors or stored != triplets:
        raise click.ClickException(f"{stored:,} of {triplets:,} readings arrived. {len(errors)} errors: {errors[:1]}")
    median, p99 = 1000 * np.percentile(latencies, [50, 99])
    return [
        ("Clients", f"{clients:,}, {at_once} at a time, no error"),
        (
            "Throughput",
            f"{clients / took_s:,.0f} visits or {triplets / took_s:,.0f} triplets a second ({took_s:.1f} s)",
        ),
        ("Upload latency", f"median {median:,.0f} ms, p99 {p99:,.0f} ms"),
        ("Id lists sent", f"{sum(downloaded) / 1e6:,.0f} MB"),
    ], triplets


def opening_cpu_s(count: int) -> float:
    """Return the CPU time to open so many seals, and nothing else. They are like the clients', under another key."""
    keys = SUITE.new_keys()
    rng = np.random.default_rng(1)
    seals = seals_of(an_hours_triplets(rng, keys.public))
    seals = (seals * count)[:count]
    began = time.process_time()
    opened = SUITE.unseal(seals, keys)
    took_s = time.process_time() - began
    assert all(opened)
    return took_s


@click.command()
@click.option("--clients", default=1000, type=click.IntRange(1, 10_000), show_default=True)
@click.option("--at-once", default=50, type=click.IntRange(1, 1000), show_default=True, help="Visits under way.")
def main(clients: int, at_once: int) -> None:
    """Measure a server's throughput, latency, CPU time and memory under the visits of many clients."""
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder)
        with running(store):
            pass  # makes the keys, whose cost varies
        with running(store) as idle:
            pass
        with running(store) as loaded:
            rows, triplets = trio.run(visit_all, loaded.url, clients, at_once)
        with running(store) as restarted:
            pass
        size_mb = sum(path.stat().st_size for path in store.iterdir()) / 1e6
    print_table(
        [
            *rows,
            ("Server CPU", f"{loaded.cpu_s - idle.cpu_s:.1f} s, with registering and without starting"),
            ("Bare opening", f"{opening_cpu_s(triplets):.1f} s of CPU for {triplets:,} seals"),
            ("Server memory", f"{loaded.peak_mb:.0f} MB at the peak, {idle.peak_mb:.0f} MB when empty"),
            ("Store", f"{size_mb:.1f} MB"),
            ("Restart", f"{restarted.cpu_s:.1f} s of CPU, {idle.cpu_s:.1f} s when empty"),
        ]
    )


if __name__ == "__main__":
    main()
