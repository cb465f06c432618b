"""Connection events of the ONE simulator: `t CONN a b up|down`."""

from collections.abc import Iterator
from operator import itemgetter

from mobility.movement import Movement
from mobility.settings import TraceSettings
from mobility.traces.contact_log import ContactLog
from mobility.traces.source import Source, is_number

_MESSAGE_EVENTS = {"C", "S", "DE", "A", "DR", "R"}
_Link = tuple[int, int, str]  # two nodes, and the radio interface if the file names one
_Event = tuple[float, _Link, bool]


class OneConnections:
    def recognises(self, source: Source) -> bool:
        kinds = [fields[1].upper() for fields in source.head if len(fields) > 3 and is_number(fields[0])]
        # Message events may fill the head of a file whose connections come later.
        return "CONN" in kinds or (bool(kinds) and set(kinds) <= _MESSAGE_EVENTS)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "one-conn")
        events = sorted(_events(source, log), key=itemgetter(0))
        if not events:
            return log.movement()
        up_since: dict[_Link, float] = {}
        stray_down: dict[_Link, float] = {}

        def ended_at_once(link: _Link) -> bool:
            """Whether the open link's `down` was listed before its `up`, at the same instant."""
            return stray_down.get(link) == up_since[link]

        def close(link: _Link, time: float) -> None:
            log.add(link[0], link[1], up_since.pop(link), time)
            stray_down.pop(link, None)

        def close_at_once(link: _Link) -> None:
            log.mended["unmatched down dropped"] -= 1
            close(link, up_since[link])

        for time, link, up in events:
            if up and link in up_since and ended_at_once(link):
                close_at_once(link)
            if up and link in up_since:
                log.mended["repeated up dropped"] += 1
            elif up:
                up_since[link] = time
            elif link in up_since:
                close(link, time)
            else:
                log.mended["unmatched down dropped"] += 1
                stray_down[link] = time
        last = events[-1][0]
        for link in list(up_since):
            if ended_at_once(link):
                close_at_once(link)
            else:
                log.mended["open link closed at the end"] += 1
                close(link, last)
        return log.movement(until=last)


def _events(source: Source, log: ContactLog) -> Iterator[_Event]:
    started = False
    for line, fields in source.rows():
        kind = fields[1].upper() if len(fields) > 1 else ""
        if kind != "CONN" and not started and not is_number(fields[0]):
            log.mended["header line skipped"] += 1
            continue
        started = True
        time = source.seconds(line, fields[0])
        state = fields[4].lower() if len(fields) > 4 else ""
        if kind == "CONN" and state in ("up", "down") and fields[2] and fields[3]:
            a, b = log.node(fields[2]), log.node(fields[3])
            if a != b:
                yield time, (min(a, b), max(a, b), fields[5] if len(fields) > 5 else ""), state == "up"
            else:
                log.mended["self-contact dropped"] += 1
        elif kind != "CONN" and kind.isalpha() and len(fields) > 2 and state not in ("up", "down"):
            log.mended["other event skipped"] += 1
        else:
            raise source.error(line, "expected `time CONN id id up` or `... down`; correct or remove the line")
