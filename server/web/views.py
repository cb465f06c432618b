"""The routes that only read the campaign, and the files of the status page."""

from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import msgspec
from msgspec import structs
from starlette.requests import Request
from starlette.responses import Response

from p2p.trust_table import Level
from server.storage.persistent_campaign import PersistentCampaign
from server.web.clock import Clock
from server.web.contract import MSGPACK, Description
from server.web.refusal import Refusal

_NODES_PER_PAGE = 1000


class Views:
    """The handlers of all GET requests."""

    def __init__(self, persistent: PersistentCampaign, clock: Clock, description: Description) -> None:
        self._persistent = persistent
        self._clock = clock
        self._description = description

    def by_path(self) -> dict[str, Callable[[Request], Response]]:
        return {
            "/v1/campaign": self._campaign,
            "/v1/delivered": self._delivered,
            "/v1/health": self._health,
            "/v1/trust": self._table,
            "/v1/trust.json": self._standings,
            "/": partial(_page_file, "status.html", "text/html"),
            "/status.css": partial(_page_file, "status.css", "text/css"),
            "/status.js": partial(_page_file, "status.js", "text/javascript"),
        }

    def _campaign(self, request: Request) -> Response:
        """Describe the campaign to a phone that wants to take part."""
        return _json(structs.replace(self._description, clock=self._clock.state()))

    def _delivered(self, request: Request) -> Response:
        """Send the list of delivered ids, from the page `since` on."""
        since = _whole_number(request, "since")
        return Response(self._persistent.campaign.intake.log.encoded_since(since), media_type=MSGPACK)

    def _health(self, request: Request) -> Response:
        """Send the campaign's totals, or fail while the store cannot be written."""
        self._persistent.check_writable()
        return _json({"status": "ok", **self._totals()})

    def _table(self, request: Request) -> Response:
        """Send the trust table as phones get it, with a byte for each member."""
        return Response(self._persistent.campaign.table, media_type="application/octet-stream")

    def _standings(self, request: Request) -> Response:
        """Send the totals and a page of the members' scores, from the member `start` on. The status page polls this."""
        campaign = self._persistent.campaign
        table = campaign.table
        start = _whole_number(request, "start")
        end = min(start + _NODES_PER_PAGE, len(table))
        nodes = []
        for node in range(start, end):
            standing = campaign.scheme.standing(node)
            nodes.append(
                {
                    "node": node,
                    "level": Level(table[node]).label,
                    "r": float(standing.r),
                    "r_prime": float(standing.r_prime),
                    "details": {name: float(value) for name, value in standing.details.items()},
                }
            )
        levels = {level.label: table.count(level) for level in Level}
        return _json({**self._totals(), "levels": levels, "nodes": nodes, "next": end if end < len(table) else None})

    def _totals(self) -> dict[str, float]:
        members = len(self._persistent.campaign.members)
        return {"time_s": self._clock.state().time_s, "members": members, **self._persistent.totals}


def _whole_number(request: Request, name: str) -> int:
    """Return a query parameter that is a whole number, 0 by default. Raises Refusal if it is anything else."""
    text = request.query_params.get(name, "0")
    if not (text.isascii() and text.isdigit() and len(text) <= 18):
        raise Refusal("malformed", f"{name} must be a whole number, 0 or more")
    return int(text)


def _json(value: Any) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


def _page_file(name: str, media_type: str, request: Request) -> Response:
    return Response(files("server.web").joinpath("page", name).read_bytes(), media_type=media_type)
