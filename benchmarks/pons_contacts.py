"""PONS finds the contacts of one of our movements, from positions at its own step of 1 s."""

import io
import logging
import signal
import time
from contextlib import redirect_stdout

import numpy as np
import pons

from mobility.paths import Paths


def pons_contacts(paths: Paths, duration_s: float, range_m: float) -> tuple[float, int]:
    """The seconds that it takes, without making the positions, and the contacts that it finds."""
    times = np.arange(duration_s + 1)
    x, y = np.array([track.at(times) for track in paths.tracks]).transpose(1, 2, 0).tolist()
    nodes = range(len(paths.tracks))
    moves = [
        (now, node, x[step][node], y[step][node], 0.0) for step, now in enumerate(times.tolist()) for node in nodes
    ]
    sightings = []

    class Listener(pons.routing.Router):  # type: ignore[misc]
        def on_peer_discovered(self, peer_id: int) -> None:
            sightings.append(peer_id)

    radios = [pons.NetworkSettings("bluetooth", range=range_m)]
    swarm = pons.generate_nodes(len(nodes), net=radios, router=Listener())
    quiet = {"movement_logger": False, "peers_logger": False}
    logging.getLogger("pons").setLevel(logging.WARNING)
    start = time.perf_counter()
    with redirect_stdout(io.StringIO()):
        simulation = pons.NetSim(int(duration_s), swarm, movements=moves, config=quiet)
        simulation.setup()
        simulation.run()
    seconds = time.perf_counter() - start
    signal.signal(signal.SIGINT, signal.default_int_handler)  # PONS keeps Ctrl-C for itself
    return seconds, len(sightings) // 2
