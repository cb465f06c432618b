"""What the tests of sweeps share."""

import os
import time

from experiments.scenario.load import load_scenario

SMALL = {"nodes": 8, "hours": 6, "mobility.width_m": 100, "mobility.height_m": 100, "sensing.interval_s": 900}
TRACE = "time,a,b\n" + "".join(f"{60 * step},n{step % 4},n{4 + step % 3}\n" for step in range(120))

# A model that, where WATCH names a folder, notes each movement there. While that folder holds a file called hold,
# it stalls from the third movement on, which is the moment to do the sweep some harm.
WATCHED = """
import os, time
from pathlib import Path
from mobility.models.random_waypoint import RandomWaypoint

class Watched(RandomWaypoint):
    seen = False

    def track(self, duration_s, rng):
        if "WATCH" in os.environ and duration_s > 10 and not self.seen:
            self.seen, watch = True, Path(os.environ["WATCH"])
            print("a plug-in may print")
            with (watch / "movements").open("a") as log:
                log.write(f"{os.getpid()}\\n")
            if (watch / "hold").exists() and len((watch / "movements").read_text().split()) > 2:
                (watch / f"stalled-{os.getpid()}").touch()
                while (watch / "hold").exists():
                    time.sleep(0.02)
        return super().track(duration_s, rng)
"""


def small(**changes):
    usual = {"crypto": "modelled", "scorers": "none", "mobility": "random-waypoint"}
    return load_scenario(None, SMALL | usual | changes)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def stalled_worker(watch):
    return int(wait_for(lambda: next(watch.glob("stalled-*"), None)).name.removeprefix("stalled-"))


def stored(out):
    return sorted(out.glob("store/*/*.json.gz"))


def as_flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def environment(**more):
    return os.environ | {name: str(value) for name, value in more.items()}
