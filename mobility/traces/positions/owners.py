"""Decide whose each file is, where the files hold no ids.

A file may be one person's, or one day of the person whose folder it lies in, or whose name it has in each day's folder.
Nobody is in two places at once, so files that overlap in time are different people's. Where that leaves both folders
and names possible, whichever is a date is no person. `--columns id=file`, `id=folder` or `id=name` settles it.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise, takewhile
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.files.names import parse_mapping
from mobility.traces.positions.cells import file_ids
from mobility.traces.source import Source

GROUPINGS = ("file", "folder", "name")
"""What `--columns id=` may name besides a column."""

_DATE = re.compile(r"(?:19|20)\d\d[-_.]?[01]\d|(?<![a-z])(?:day|week|trip|session)[-_ ]?\d", re.IGNORECASE)


class Span(NamedTuple):
    """The times of a first and a last fix."""

    start: float
    end: float


def spans_by(codes: ArrayLike, t: Floats) -> list[Span]:
    """Return the span of the times that have each code from 0. Without any time, it ends before it starts."""
    groups = np.asarray(codes)
    starts = np.full(groups.max(initial=-1) + 1, np.inf)
    ends = -starts
    np.fmin.at(starts, groups, t)
    np.fmax.at(ends, groups, t)
    return list(map(Span, starts.tolist(), ends.tolist()))


def any_overlap(spans: Iterable[Span]) -> bool:
    """Return whether any two spans share more than an instant."""
    lasting = sorted(span for span in spans if span.end > span.start)
    return any(later.start < earlier.end for earlier, later in pairwise(lasting))


def file_owners(source: Source, spans: Mapping[Member, Span]) -> dict[Member, str]:
    """Return the node that each file belongs to. Raises MobilityError if both folders and names may be the people."""
    paths = {member: PurePosixPath(member.name) for member in spans}
    levels = zip(*(path.parent.parts for path in paths.values()), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    own_folder = PurePosixPath(next(iter(paths.values()), "")).parent.name or source.path.absolute().stem
    owners = {
        "file": file_ids(list(spans)),
        "folder": {member: (*path.parent.parts[shared:], own_folder)[0] for member, path in paths.items()},
        "name": {member: path.stem for member, path in paths.items()},
    }
    if (given := parse_mapping(source.settings.columns).get("id")) in owners:
        return owners[given]

    possible = [grouping for grouping in ("folder", "name") if _may_be_people(owners[grouping], spans)]
    possible = [grouping for grouping in possible if not all(map(_DATE.search, owners[grouping].values()))]
    if len(possible) > 1:
        problem = "either its folders or its file names may be the people"
        raise source.error(None, f"{problem}; give --columns id=folder, id=name, or id=file for a node per file")
    if possible:
        source.doubt(
            f"Files of the same {possible[0]} never overlap in time, so each {possible[0]} is read as one node. "
            "For a node per file, give --columns id=file."
        )
        return owners[possible[0]]
    if len(spans) > 1 and not any_overlap(spans.values()):
        source.doubt(
            "Each file is read as a node, but no two overlap in time. If they are one person's, give "
            "--columns id=folder."
        )
    return owners["file"]


def _may_be_people(owners: Mapping[Member, str], spans: Mapping[Member, Span]) -> bool:
    """Return whether there are several owners, some with several files, and none in two places at once."""
    by_owner = defaultdict(list)
    for member, owner in owners.items():
        by_owner[owner].append(spans[member])
    return 1 < len(by_owner) < len(owners) and not any(map(any_overlap, by_owner.values()))
