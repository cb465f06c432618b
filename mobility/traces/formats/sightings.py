"""The `sightings` format, which is defined in `scanner_logs`."""

from mobility.traces.formats.scanner_logs import Sightings

__all__ = ["Sightings"]
