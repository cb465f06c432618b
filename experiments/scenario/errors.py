"""The one error that a user's own mistake raises."""


class InputError(ValueError):
    """A setting, file or flag is wrong. The message names the cause and the remedy."""
