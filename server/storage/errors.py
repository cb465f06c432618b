"""The errors of a store."""


class StoreError(Exception):
    """The store cannot be used as it is. The message names the store and the remedy."""


class WriteFailed(StoreError):
    """The disk did not take a write. Nothing was acknowledged, so the request may be sent again."""
