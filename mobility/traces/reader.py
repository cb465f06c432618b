"""The interface of a trace format, built in or a user's own."""

from typing import Protocol

from mobility.movement import Movement
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Reader(Protocol):
    """Recognises and reads one trace format. It is built without arguments."""

    def recognises(self, source: Source) -> bool:
        """Return whether the content is this format, judged from its start: `source.head`, `.preview` or `.first`.

        Every format is asked. If two say yes, the trace is refused and the user is told to choose. The user's flags
        are in `source.settings`. With --columns, only formats that find all the roles they need should say yes.
        """

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        """Return the whole trace, before any window or subset.

        `range_m` is for formats that hold positions or distances. Bad rows raise `member.error`. Skipped files and what
        `source.tables` skips are counted by the caller. Tell the user how a table was read with `source.note_columns`,
        and what may be wrong with the result with `source.doubt`.
        """
