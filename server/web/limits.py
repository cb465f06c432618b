"""The limits on what clients may ask of the server. `--help` reads this, so it imports nothing heavy."""

from typing import NamedTuple


class Limits(NamedTuple):
    """The server's limits. Each is a flag of `trustmeter serve`, whose help text is in `MEANINGS`."""

    max_body_bytes: int = 4 << 20
    stall_s: float = 10.0
    member_rate: float = 20.0
    address_rate: float = 50.0
    burst_s: float = 10.0
    max_connections: int = 900  # within the usual 1,024 open files
    address_connections: int = 250
    max_members: int = 100_000


MEANINGS = {
    "max_body_bytes": "Largest request body.",
    "stall_s": "Seconds that a client may keep the server waiting.",
    "member_rate": "Signed requests a second from one member, or inf.",
    "address_rate": "Unsigned or forged requests a second from one address, or inf.",
    "burst_s": "So many seconds' worth of either rate may come at once.",
    "max_connections": "Open connections in all.",
    "address_connections": "Open connections from one address.",
    "max_members": "Registration closes at this many members.",
}
