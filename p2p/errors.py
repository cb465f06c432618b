"""The two ways in which a conversation can go wrong: by the other side's fault, or by our own."""


class PeerError(Exception):
    """The other side sent something damaged, forged or out of turn. The conversation is over; our state is intact."""


class LocalError(Exception):
    """Our own driver or plug-in broke the protocol's rules."""
