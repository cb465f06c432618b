"""Why the server turns a request down. A refused request changes nothing."""

from p2p.errors import PeerError


class NotAuthentic(PeerError):
    """The sender is unknown, or the signature is not theirs."""


class OutOfTurn(PeerError):
    """The request does not follow the sender's last one."""


class Replayed(OutOfTurn):
    """The request's counter is used up. Its sender can sign it afresh; an eavesdropper cannot."""
