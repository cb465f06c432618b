"""A scenario's campaign, served until it is told to stop."""

import logging
from collections.abc import Callable
from pathlib import Path

import trio

from experiments.live.serving.access import Access
from experiments.live.serving.stored import keep_campaign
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
) -> None:
    """`announce` gets the URL once requests are answered. With a `speed` of None, they bring the time."""
    access.check(driven_clock=speed is None)
    if wanted:
        access.check_crypto(wanted.run.crypto)
    tls, token = access.tls(), access.token()
    for path in access.exposed_files():
        _log.warning("Other users can read %s. Give it mode 0600.", path)
    # A trial, so that a port in use neither claims the folder for this scenario nor waits for a long replay.
    for listener in await _listen(access):
        await listener.aclose()
    with keep_campaign(folder, wanted) as (scenario, persistent):
        access.check_crypto(scenario.run.crypto)
        if persistent.differing:
            _log.warning("%d logged requests now get another answer: a rule or plug-in differs.", persistent.differing)
        clock = Clock(persistent, speed)
        if (before := clock.earlier_state) and before.speed != speed:
            flag = "--driven-clock" if before.speed is None else f"--speed {before.speed:g}"
            _log.warning("This campaign last ran with %s, which its running nodes still count on.", flag)
        views = Views(persistent, clock, _description(scenario, persistent, clock, limits))
        app = Routes(persistent, clock, limits, token).app(views, is_loopback(access.host))
        listeners = await _listen(access)
        host, port = listeners[0].socket.getsockname()[:2]
        try:
            announce(f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}")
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


def _description(scenario: Scenario, persistent: PersistentCampaign, clock: Clock, limits: Limits) -> Description:
    """The seed and the attackers stay out of it."""
    campaign, sections = persistent.campaign, plain(scenario)
    settings = {name: sections[name] for name in ("scoring", *campaign.services) if name in sections}
    return Description(
        campaign.public_keys,
        scenario.run.crypto,
        scenario.rules,
        list(campaign.services),
        settings,
        limits.max_body_bytes,
        clock.state(),
    )
