"""The campaign's time, in seconds since its store was made."""

import time

from server.storage.persistent_campaign import PersistentCampaign
from server.web.contract import TIME_HEADER, ClockState
from server.web.refusal import Refusal

_LATEST_S = 1e12


class Clock:
    """The campaign's clock. It runs at `speed` times real time, or with a speed of None each request brings the time.

    It runs on while the server is down: each start notes the wall time, campaign time and speed in the store, and the
    next start goes on from those. It never shows less than the time of the last logged request.
    """

    def __init__(self, persistent: PersistentCampaign, speed: float | None) -> None:
        self._persistent = persistent
        self._speed = speed
        store = persistent.store
        wall_s = time.time()
        self._started = time.monotonic()
        self._start_s = persistent.time
        self.earlier_state: ClockState | None = None
        """The clock as the last server on this store started it, if there was one."""
        if store.fact("clock_unix_s") is not None:
            elapsed_s = max(wall_s - store.numeric_fact("clock_unix_s"), 0)
            earlier_start_s = store.numeric_fact("clock_time_s")
            earlier_speed = store.numeric_fact("clock_speed")
            self.earlier_state = ClockState(earlier_start_s, earlier_speed or None)
            self._start_s = max(persistent.time, earlier_start_s + elapsed_s * earlier_speed)
        store.note(clock_unix_s=wall_s, clock_time_s=self._start_s, clock_speed=speed or 0.0)

    def state(self) -> ClockState:
        """Return the campaign's time and speed at this moment."""
        own_s = self._start_s + (time.monotonic() - self._started) * (self._speed or 0.0)
        return ClockState(max(own_s, self._persistent.time), self._speed)

    def time_of(self, header: str | None) -> float:
        """Return the time of a request with this time header, or the present time if it has none.

        Raises Refusal if the header is no valid time, or if this clock runs by itself.
        """
        if header is None:
            return self.state().time_s
        if self._speed is not None:
            raise Refusal("malformed", f"this server keeps its own time: leave out {TIME_HEADER}")
        try:
            stated = float(header)
        except ValueError:
            stated = -1.0
        if not 0 <= stated <= _LATEST_S:
            raise Refusal("malformed", f"{TIME_HEADER} must be seconds from 0 to {_LATEST_S:g}")
        return stated
