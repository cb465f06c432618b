"""Logs of what scanners saw. The scanners are the participants; any other id is a passer-by."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mobility.arrays import Floats
from mobility.files.column import Column
from mobility.traces.contact_log import ContactLog, Nodes
from mobility.traces.formats.roles import intervals, placed_roles
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Scan(NamedTuple):
    scanner: Nodes
    seen: Column
    start: Floats
    end: Floats


def read_scans(source: Source, settings: TraceSettings, log: ContactLog, order: Sequence[str]) -> list[Scan]:
    scans = []
    for table in source.alike_tables():
        roles = placed_roles(table, settings, order)
        times = intervals(table, roles, settings)
        scans.append(Scan(log.nodes(table.column(roles["a"])), table.column(roles["b"]), *times))
    return scans


def is_pair_list(log: ContactLog, scans: Sequence[Scan]) -> bool:
    """Whether the rows list each pair in one order only, so that the first column does not name the participants."""
    directions: set[tuple[int, int]] = set()
    scanners: set[int] = set()
    others: set[str] = set()
    for scan in scans:
        seen = log.known(scan.seen)
        directions.update(zip(scan.scanner[seen >= 0].tolist(), seen[seen >= 0].tolist(), strict=True))
        scanners.update(scan.scanner.tolist())
        others.update(scan.seen.take(seen < 0))
    mutual = any(a != b and (b, a) in directions for a, b in directions)
    return not directions or (not mutual and len(others) <= len(scanners))


def add_scans(log: ContactLog, scans: Iterable[Scan], everyone: bool = False) -> None:
    passers_by: set[str] = set()
    for scan in scans:
        seen = log.nodes(scan.seen) if everyone else log.known(scan.seen)
        kept = seen >= 0
        passers_by.update(scan.seen.take(~kept))
        log.mended["sighting of a passer-by dropped"] += int((~kept).sum())
        log.add_all(scan.scanner[kept], seen[kept], scan.start[kept], scan.end[kept])
    log.mended["passer-by left out"] += len(passers_by)
