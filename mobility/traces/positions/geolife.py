"""The `geolife` format: the GPS trajectories of Microsoft's GeoLife project."""

import re
from pathlib import Path

from mobility.files.member import Member
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import read_axis
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_SIGNATURE = re.compile(r"^\W*(?:Geolife trajectory|WGS 84)\W*$", re.IGNORECASE | re.MULTILINE)
# The header ends with a count of points, which GeoLife leaves at 0.
_HEADER_END = re.compile(r"\W*\d+\W*")
_HEADER_LINES = 6


class GeoLife:
    """Reads `<user>/Trajectory/*.plt`, each with six header lines and rows of `lat,lon,0,alt,days,date,time`."""

    def recognises(self, source: Source) -> bool:
        """Accept a trace whose first file, or first .plt file, has GeoLife's header."""
        plt_files = [member for member in source.members if member.name.lower().endswith(".plt")]
        return any(map(_has_signature, [source.first, *plt_files[:1]]))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "geolife")
        for member in source.members:
            if not (member.name.lower().endswith(".plt") or member is source.first or _has_signature(member)):
                log.mended["file that is not a trajectory skipped"] += 1
                continue
            for table in source.tables([member], skip=_header_length(member)):
                source.note_columns(table, {"lat": 0, "lon": 1, "date": 5, "time": 6})
                t = seconds(table.column(5), settings.time_options(), clock=table.column(6), missing=True)
                log.add_node(_user_id(source, member), t, x=read_axis(table, 1), y=read_axis(table, 0))
        return log.sampled(range_m, degrees=True)


def _header_length(member: Member) -> int:
    """Return how many lines stand above a file's fixes. Some copies have lost or gained a few."""
    for number, line in enumerate(member.start().split("\n")[:20], 1):
        if _HEADER_END.fullmatch(line[:100]):
            return number
    return _HEADER_LINES if _has_signature(member) else 0


def _has_signature(member: Member) -> bool:
    return bool(_SIGNATURE.search(member.start(300)))


def _user_id(source: Source, member: Member) -> str:
    """Return whose file this is: the folder above `Trajectory`, or its own folder below the path, or its name."""
    root = source.path.absolute()
    folders = (root.parent if member.name == root.name else root / Path(member.name).parent).parts
    if len(folders) > 1 and folders[-1].lower() == "trajectory":
        return folders[-2]
    return Path(member.name).parent.name or Path(member.name).stem
