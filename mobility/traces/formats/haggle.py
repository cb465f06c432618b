"""The `haggle` format, which is defined in `scanner_logs`."""

from mobility.traces.formats.scanner_logs import Haggle

__all__ = ["Haggle"]
