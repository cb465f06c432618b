"""The `ion` format: the contact plans of ION, NASA's software for delay-tolerant networks."""

import re
from datetime import UTC, datetime

from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_CONTACT = re.compile(r"^[ \t]*a[ \t]+contact[ \t]+[-+\d]", re.MULTILINE | re.IGNORECASE)
_COLUMNS = {"column 3": "start", "column 4": "end", "column 5": "a", "column 6": "b", "column 7": "not used"}


class IonContactPlan:
    """Reads `a contact start end from to rate`. Ranges and other commands are skipped.

    A time is `yyyy/mm/dd-hh:mm:ss` in UTC, or `+seconds` after the reference time, which a line `@ time` sets.
    """

    def recognises(self, source: Source) -> bool:
        return bool(_CONTACT.search(source.first.start(65_536)))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "ion")
        source.columns.update(_COLUMNS)
        clock = _Clock(source)
        for line, text in source.lines():
            words = text.partition("#")[0].split()
            if [word.lower() for word in words[:2]] == ["a", "contact"]:
                if len(words) < 6:
                    raise source.error(line, "expected `a contact start end from to`; complete or remove the line")
                start = clock.seconds(line, words[2])
                end = clock.seconds(line, words[3])
                log.add(log.node(words[4]), log.node(words[5]), start, end)
            elif len(words) == 2 and words[0] == "@":
                clock.set_reference(line, words[1])
            elif words:
                log.mended["other command skipped"] += 1
        return log.movement(since=0.0) if clock.is_relative else log.movement()


class _Clock:
    """Reads a plan's times, and refuses a mix of dates with times that count from an unknown moment."""

    def __init__(self, source: Source) -> None:
        self.is_relative: bool | None = None
        """Whether the times count from an unknown moment. None before the first."""
        self._source = source
        self._reference: float | None = None

    def set_reference(self, line: int, word: str) -> None:
        """Apply a line `@ time`. In `@ 0`, the reference is the moment at which ION reads the plan."""
        self._reference = self._date(line, word) if "/" in word else None

    def seconds(self, line: int, word: str) -> float:
        """Return a time in seconds."""
        is_date = "/" in word
        is_relative = not is_date and self._reference is None
        if self.is_relative not in (None, is_relative):
            problem = "the plan mixes dates and +seconds; begin it with a line such as `@ 2024/01/31-00:00:00`"
            raise self._source.error(line, problem)
        self.is_relative = is_relative
        return self._date(line, word) if is_date else (self._reference or 0.0) + self._source.seconds(line, word)

    def _date(self, line: int, word: str) -> float:
        try:
            return datetime.strptime(word, "%Y/%m/%d-%H:%M:%S").replace(tzinfo=UTC).timestamp()
        except ValueError:
            problem = f"{word[:40]!r} is not a time such as 2024/01/31-14:30:00; correct or remove the line"
            raise self._source.error(line, problem) from None
