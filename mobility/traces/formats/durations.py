"""The `durations` format, which is defined in `scanner_logs`."""

from mobility.traces.formats.scanner_logs import Durations

__all__ = ["Durations"]
