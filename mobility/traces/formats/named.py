"""Any contact table whose columns have names or are given by --columns, such as our own `a,b,start_s,end_s`."""

import numpy as np

from mobility.files.names import plain_name
from mobility.files.times import named_unit
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.copenhagen import Copenhagen
from mobility.traces.formats.haggle import Haggle
from mobility.traces.formats.haslemere import Haslemere
from mobility.traces.formats.roles import intervals, named_roles, placed_roles, within_range
from mobility.traces.formats.shape import UNIX_TIME, Shape
from mobility.traces.formats.sightings import Sightings
from mobility.traces.formats.sociopatterns import SocioPatterns
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_MORE_SPECIFIC = (SocioPatterns, Haggle, Sightings, Haslemere, Copenhagen)


class NamedColumns:
    def recognises(self, source: Source) -> bool:
        return bool(Shape(source).named) and not any(reader().recognises(source) for reader in _MORE_SPECIFIC)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "csv")
        since = np.inf
        for table in source.tables():
            roles = named_roles(table, settings.columns)
            if not roles and table.width == 4:
                roles = placed_roles(table, settings, ("a", "b", "start", "end"))
            if not (roles.keys() >= {"a", "b"} and roles.keys() & {"start", "time"}):
                problem = "needs two ids and a time; name them, as in --columns a=1,b=2,start=3,end=4 or a=1,b=2,time=3"
                raise table.member.error(None, problem)
            start, end = intervals(table, roles, settings)
            a, b = log.nodes(table.column(roles["a"])), log.nodes(table.column(roles["b"]))
            near = within_range(table, roles, range_m)
            log.mended["row beyond --range dropped"] += int((~near).sum())
            log.add_all(a[near], b[near], start[near], end[near])
            # Our own export counts from the start of its trace, which may lie before the first contact.
            name = table.column(roles["start"]).name if "start" in roles else ""
            if plain_name(name) in ("start", "starts") and named_unit(name) == "s" and start.min() < UNIX_TIME:
                since = 0.0
            del table  # merging needs the memory
        return log.movement(since=since)
