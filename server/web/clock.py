"""The campaign's time, in seconds since its store was made."""

import time

from server.storage.persistent_campaign import PersistentCampaign
from server.web.contract import TIME_HEADER, ClockFace
from server.web.refusal import Refusal

_LATEST_S = 1e12


class Clock:
    """Runs at `speed`, also while the server is down. With a speed of None, each request brings the time."""

    def __init__(self, keeper: PersistentCampaign, speed: float | None) -> None:
        self._keeper, self._speed = keeper, speed
        store, wall_s = keeper.store, time.time()
        self._started = time.monotonic()
        self._start_s = keeper.time
        self.earlier_face: ClockFace | None = None
        """As the last server on this store set it."""
        if store.fact("clock_unix_s") is not None:
            set_at, time_s, earlier_speed = map(store.amount, ("clock_unix_s", "clock_time_s", "clock_speed"))
            self.earlier_face = ClockFace(time_s, earlier_speed or None)
            self._start_s = max(keeper.time, time_s + max(wall_s - set_at, 0) * earlier_speed)
        store.note(clock_unix_s=wall_s, clock_time_s=self._start_s, clock_speed=speed or 0.0)

    def face(self) -> ClockFace:
        own_s = self._start_s + (time.monotonic() - self._started) * (self._speed or 0.0)
        return ClockFace(max(own_s, self._keeper.time), self._speed)

    def time_of(self, header: str | None) -> float:
        """A request's time. One that states none happens now."""
        if header is None:
            return self.face().time_s
        if self._speed is not None:
            raise Refusal("malformed", f"this server keeps its own time: leave out {TIME_HEADER}")
        try:
            stated = float(header)
        except ValueError:
            stated = -1.0
        if not 0 <= stated <= _LATEST_S:
            raise Refusal("malformed", f"{TIME_HEADER} must be seconds from 0 to {_LATEST_S:g}")
        return stated
