"""GeoLife: `<user>/Trajectory/*.plt`, each with six header lines and rows of `lat,lon,0,alt,days,date,time`."""

import re
from pathlib import Path

from mobility.files.members import Member
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import coordinate
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_SIGNATURE = re.compile(r"^\W*(?:Geolife trajectory|WGS 84)\W*$", re.IGNORECASE | re.MULTILINE)
# The header ends with a count of points, which GeoLife leaves at 0.
_HEADER_END = re.compile(r"\W*\d+\W*")
_HEADER_LINES = 6


class GeoLife:
    def recognises(self, source: Source) -> bool:
        return is_geolife(source)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "geolife")
        for member in source.members:
            if not (member.name.lower().endswith(".plt") or member is source.first or _is_plt(member)):
                log.mended["file that is not a trajectory skipped"] += 1
                continue
            head = enumerate(member.start().split("\n")[:20], 1)
            ends = [number for number, line in head if _HEADER_END.fullmatch(line[:100])]
            for table in source.tables([member], skip=ends[0] if ends else _HEADER_LINES * _is_plt(member)):
                t = seconds(table.column(5), settings.time_options(), clock=table.column(6), missing=True)
                log.add([_user(source, member)], 0, t, coordinate(table, 1), coordinate(table, 0))
        return log.sampled(range_m, degrees=True)


def is_geolife(source: Source) -> bool:
    plt = [member for member in source.members if member.name.lower().endswith(".plt")]
    return any(map(_is_plt, [source.first, *plt[:1]]))


def _is_plt(member: Member) -> bool:
    return bool(_SIGNATURE.search(member.start(300)))


def _user(source: Source, member: Member) -> str:
    """The folder above `Trajectory`, or else the file's own folder below the path, or else its name."""
    root = source.path.absolute()
    folders = (root.parent if member.name == root.name else root / Path(member.name).parent).parts
    if len(folders) > 1 and folders[-1].lower() == "trajectory":
        return folders[-2]
    return Path(member.name).parent.name or Path(member.name).stem
