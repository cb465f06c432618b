"""The `csv` format: any contact table whose columns have names, or are given by --columns."""

import numpy as np

from mobility.files.names import plain_name
from mobility.files.table import Table
from mobility.files.times import named_unit
from mobility.movement import Movement
from mobility.traces.contact_columns import Roles, named_roles, placed_roles, read_noted_intervals, within_range
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.copenhagen import Copenhagen
from mobility.traces.formats.haslemere import Haslemere
from mobility.traces.formats.scanner_logs import Haggle, Sightings
from mobility.traces.formats.shape import UNIX_TIME, Shape
from mobility.traces.formats.sociopatterns import SocioPatterns
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_MORE_SPECIFIC = (SocioPatterns, Haggle, Sightings, Haslemere, Copenhagen)


class NamedColumns:
    """Reads a table with two ids and a time, such as the `a,b,start_s,end_s` that `trace convert` writes."""

    def recognises(self, source: Source) -> bool:
        """Accept a table whose contact columns are all named, unless a more specific format does."""
        return bool(Shape(source).named) and not any(reader().recognises(source) for reader in _MORE_SPECIFIC)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "csv")
        since = np.inf
        for table in source.tables():
            roles = _find_roles(table, settings)
            start, end = read_noted_intervals(source, table, roles)
            a = log.nodes(table.column(roles["a"]))
            b = log.nodes(table.column(roles["b"]))
            near = within_range(table, roles, range_m)
            log.mended["row beyond --range dropped"] += int((~near).sum())
            log.add_all(a[near], b[near], start[near], end[near])
            # Our own export counts from the start of its trace, which may lie before the first contact.
            if _has_start_s(table, roles) and start.min() < UNIX_TIME:
                since = 0.0
            del table  # merging needs the memory
        return log.movement(since=since)


def _find_roles(table: Table, settings: TraceSettings) -> Roles:
    """Return the roles by name, or those of `a,b,start,end` for four unnamed columns."""
    roles = named_roles(table, settings.columns)
    if not roles and table.width == 4:
        roles = placed_roles(table, settings, ("a", "b", "start", "end"))
    if not (roles.keys() >= {"a", "b"} and roles.keys() & {"start", "time"}):
        problem = "needs two ids and a time; name them, as in --columns a=1,b=2,start=3,end=4 or a=1,b=2,time=3"
        raise table.member.error(None, problem)
    return roles


def _has_start_s(table: Table, roles: Roles) -> bool:
    """Return whether the starts are headed `start_s` or `start (s)`."""
    name = table.column(roles["start"]).name if "start" in roles else ""
    return plain_name(name) in ("start", "starts") and named_unit(name) == "s"
