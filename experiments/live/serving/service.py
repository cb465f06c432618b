"""Serves a scenario's campaign over HTTP, until a signal or the end of its parent stops it."""

import logging
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import trio

from experiments.live.serving.access import Access
from experiments.live.serving.stored import open_campaign
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from server.storage.persistent_campaign import PersistentCampaign
from server.web.clock import Clock
from server.web.contract import Description, is_loopback
from server.web.limits import Limits
from server.web.listener import Listener
from server.web.routes import Routes
from server.web.views import Views

_log = logging.getLogger(__name__)


async def serve_campaign(
    folder: Path,
    wanted: Scenario | None,
    access: Access,
    limits: Limits,
    speed: float | None,
    announce: Callable[[str], None],
    stop: trio.Event,
    on_open: Callable[[str], None] = _log.info,
) -> None:
    """Serve the campaign in `folder` until `stop` is set. Raises InputError if it cannot start.

    `wanted` is the scenario, or None for the store's own. With a `speed` of None, the requests bring the time.
    `on_open` gets a sentence that says whether the campaign was begun or resumed. After that, `announce` gets the URL
    once requests are answered.
    """
    access.check(driven_clock=speed is None)
    if wanted:
        access.check_crypto(wanted.run.crypto)
    tls = access.tls_context()
    token = access.token()
    for path in access.exposed_files():
        _log.warning("Other users can read %s. Give it mode 0600.", path)
    # A trial, so that a port in use neither claims the folder for this scenario nor waits for a long replay.
    for listener in await _listen(access):
        await listener.aclose()
    with open_campaign(folder, wanted) as (scenario, persistent):
        access.check_crypto(scenario.run.crypto)
        if persistent.differing:
            _log.warning("%d logged requests now get another answer: a rule or plug-in differs.", persistent.differing)
        clock = Clock(persistent, speed)
        if (before := clock.earlier_state) and before.speed != speed:
            flag = "--driven-clock" if before.speed is None else f"--speed {before.speed:g}"
            _log.warning("This campaign last ran with %s, which its running nodes still count on.", flag)
        if before or persistent.totals["requests"]:
            counts = f"members: {len(persistent.campaign.members):,}, readings: {persistent.totals['readings']:,}"
            on_open(f"Resumed the campaign in {folder} ({counts}).")
        else:
            on_open(f"Began a new campaign in {folder}.")
        views = Views(persistent, clock, _description(scenario, persistent, clock, limits))
        app = Routes(persistent, clock, limits, token).app(views, is_loopback(access.host))
        listeners = await _listen(access)
        try:
            announce(_url_of(listeners[0], "https" if tls else "http"))
            await Listener(app, limits, tls).serve(listeners, stop)
        finally:
            for listener in listeners:
                listener.socket.close()


async def _listen(access: Access) -> list[trio.SocketListener]:
    host = "127.0.0.1" if access.host.lower() == "localhost" else access.host
    try:
        return await trio.open_tcp_listeners(access.port, host=host)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot listen on {host}, port {access.port}: {cause}. Change --host or --port.") from error


def _url_of(listener: trio.SocketListener, scheme: str) -> str:
    host, port = listener.socket.getsockname()[:2]
    is_ipv6 = ":" in host
    return f"{scheme}://[{host}]:{port}" if is_ipv6 else f"{scheme}://{host}:{port}"


def _description(scenario: Scenario, persistent: PersistentCampaign, clock: Clock, limits: Limits) -> Description:
    """Return what the server tells anyone about its campaign. The seed and the attackers stay out of it."""
    campaign = persistent.campaign
    sections = plain(scenario)
    settings = {name: sections[name] for name in ("scoring", *campaign.services) if name in sections}
    return Description(
        keys=campaign.public_keys,
        crypto=scenario.run.crypto,
        rules=scenario.rules,
        services=list(campaign.services),
        settings=settings,
        max_body_bytes=limits.max_body_bytes,
        clock=clock.state(),
    )


class ShutdownWatcher:
    """Sets the event `stop` on SIGINT or SIGTERM, and with `watch_stdin` also when standard input closes.

    Make it inside `trio.run`, in the main thread.
    """

    def __init__(self, watch_stdin: bool) -> None:
        self.stop = trio.Event()
        self._trio_token = trio.lowlevel.current_trio_token()
        self._is_serving = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        if watch_stdin:
            threading.Thread(target=self._watch_stdin, daemon=True).start()

    def begin_serving(self) -> None:
        """Note that requests may be under way from now on. Before this, a signal ends the process at once."""
        self._is_serving = True

    def _on_signal(self, number: int, frame: object) -> None:
        if not self._is_serving:
            # A long replay need not be waited for: it writes nothing.
            raise SystemExit(0)
        with suppress(trio.RunFinishedError):
            self._trio_token.run_sync_soon(self.stop.set)

    def _watch_stdin(self) -> None:
        with suppress(OSError):
            while os.read(0, 4096):
                pass
        signal.raise_signal(signal.SIGTERM)
