"""What a trace format provides."""

from typing import Protocol

from mobility.movement import Movement
from mobility.settings import TraceSettings
from mobility.traces.source import Source


class Reader(Protocol):
    """Built without arguments."""

    def recognises(self, source: Source) -> bool:
        """Whether the file looks like this format, judged from `source.head`."""

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        """The whole trace. `range_m` is for formats that hold positions or distances. Bad rows raise `source.error`."""
