"""The one error that bad input raises in this package."""


class MobilityError(ValueError):
    """A trace or a setting cannot be used. The message names the file, the line and the remedy, where there is one."""
