"""What can go wrong with a store."""


class StoreError(Exception):
    """The store cannot be used as it is. The message names it, and the remedy."""


class WriteFailed(StoreError):
    """The disk did not take a write. Nothing was acknowledged, so the request may be sent again."""
