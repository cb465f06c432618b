"""Check whether a table makes sense when its columns are given their roles by place alone.

A few columns of numbers fit many formats, so a fit is no proof. A format that goes by places therefore tries its roles
on a sample of the whole file, and gives way if any of these rules objects:

- The header must not say otherwise.
- Time must pass.
- Contacts must be shorter than the time over which they begin.
- The two id columns must name the same people, more than any other two columns do.
- The rows must not be a roll call, with every node once at every time. That is how positions are listed.

Names and --columns are evidence enough, and so is --format. None of them is checked here.
"""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mobility.files.names import plain_name
from mobility.traces.contact_columns import Roles, named_roles, placed_roles
from mobility.traces.formats.shape import Shape
from mobility.traces.source import Source

_FEWEST_ROWS = 5  # fewer show no pattern
_ROWS_IN_A_RUN = 2000  # so many rows at the start of a sample follow each other in the file
# What data frames call columns that have no name.
_MEANINGLESS_NAME = re.compile(r"(?:v|x|c|col|column|var|field|unnamed)?\d*")
_KONECT_LINE = re.compile(r"%\s*(?:sym|asym|bip)\b")


def objection_to(source: Source, order: Sequence[str]) -> str | None:
    """Return why a table's columns cannot have the roles in `order`, or None if nothing speaks against it."""
    if Shape(source).named:
        return None
    if has_konect_line(source) and tuple(order[:2]) + tuple(order[-1:]) != ("a", "b", "time"):
        return "its first line marks an edge list"
    sample = Shape(source, whole_file=True)
    roles = placed_roles(sample.table, source.settings, order)
    rules = [_header_says_otherwise]
    if len(sample.table) >= _FEWEST_ROWS:
        rules += [_time_stands_still, _contacts_outlast_the_trace, _ids_are_other_columns, _is_roll_call]
    return next(filter(None, (rule(sample, roles) for rule in rules)), None)


def has_konect_line(source: Source) -> bool:
    """Return whether the file begins as KONECT's edge lists do, such as with `% sym positive`."""
    return bool(_KONECT_LINE.match(source.first.start(100).lstrip()))


def _header_says_otherwise(sample: Shape, roles: Roles) -> str | None:
    """Object to a name that the role does not have. Ids and dates show what they are, so any name will do for them."""
    named = named_roles(sample.table, None)
    header = sample.table.header or ()
    for role in ("end", "duration", "distance"):
        if role in roles and role not in named and roles[role] < len(header) and not sample.holds_dates(roles[role]):
            name = header[roles[role]]
            if not _MEANINGLESS_NAME.fullmatch(plain_name(name)):
                return f"{name!r} would be the {role}"
    return None


def _time_stands_still(sample: Shape, roles: Roles) -> str | None:
    """Object to a time that never changes, and to steps that do not count up in ones."""
    clock = _clock_column(roles)
    times = sample.values(clock)
    if len(set(sample.texts(clock))) == 1 or len(np.unique(times[~np.isnan(times)])) == 1:
        return f"the time in {sample.name(clock)} would never change"
    gaps = np.diff(np.unique(times[:_ROWS_IN_A_RUN]))
    if "step" in roles and len(gaps) >= _FEWEST_ROWS and np.mean(gaps == 1) < 0.5:
        return f"{sample.name(clock)} does not count steps"
    return None


def _contacts_outlast_the_trace(sample: Shape, roles: Roles) -> str | None:
    if not roles.keys() >= {"start", "end"}:
        return None
    start = sample.values(roles["start"])
    lengths = sample.values(roles["end"]) - start
    known = ~np.isnan(lengths)
    if known.any() and np.median(lengths[known]) > np.ptp(start[known]):
        return "most contacts would last for much of the trace"
    return None


def _ids_are_other_columns(sample: Shape, roles: Roles) -> str | None:
    if "a" not in roles:
        return None
    shared = sample.overlap(roles["a"], roles["b"])
    # Two times may well share their values, as when contacts start and end on a scanner's beat.
    for one, other in combinations(sorted(roles.values()), 2):
        may_be_ids = sample.holds_ids(one, other) and not sample.holds_dates(one) and sample.differ(one, other)
        are_times = {one, other} == {roles.get("start"), roles.get("end")} and sample.recurs(roles["a"], roles["b"])
        if may_be_ids and not are_times and sample.overlap(one, other) > max(2 * shared, 0.3):
            return f"{sample.name(one)} and {sample.name(other)} look more like the two ids"
    # A scanner's log may hold mostly strangers. In a table by time, both columns are of the same people.
    if "step" in roles and len(sample.table) >= 30 and shared < 0.1:
        return f"{sample.name(roles['a'])} and {sample.name(roles['b'])} share hardly any ids"
    return None


def _is_roll_call(sample: Shape, roles: Roles) -> str | None:
    if "a" not in roles:
        return None
    times, nodes, partners = (
        sample.texts(index)[:_ROWS_IN_A_RUN] for index in (_clock_column(roles), roles["a"], roles["b"])
    )
    once_each = len(set(zip(times, nodes, strict=True))) == len(times)
    everyone_always = len(set(nodes)) > 1 and len(times) >= 0.9 * len(set(times)) * len(set(nodes))
    if once_each and everyone_always and len(set(partners) - set(nodes)) > len(set(nodes)):
        return f"each id in {sample.name(roles['a'])} stands once at every time, as in a table of positions"
    return None


def _clock_column(roles: Roles) -> int:
    return next(roles[role] for role in ("start", "time", "step") if role in roles)
