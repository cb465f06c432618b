"""When a server process stops: on a signal, or with its parent."""

import os
import signal
import threading
from contextlib import suppress

import trio


class Lifetime:
    """Make it inside `trio.run`, in the main thread. `stop` is set when the time has come."""

    def __init__(self, watch_stdin: bool) -> None:
        self.stop = trio.Event()
        self._token = trio.lowlevel.current_trio_token()
        self._serving = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        if watch_stdin:
            threading.Thread(target=self._watch_stdin, daemon=True).start()

    def begin_serving(self) -> None:
        self._serving = True

    def _on_signal(self, number: int, frame: object) -> None:
        if not self._serving:
            # A long replay need not be waited for: it writes nothing.
            raise SystemExit(0)
        with suppress(trio.RunFinishedError):
            self._token.run_sync_soon(self.stop.set)

    def _watch_stdin(self) -> None:
        with suppress(OSError):
            while os.read(0, 4096):
                pass
        signal.raise_signal(signal.SIGTERM)
