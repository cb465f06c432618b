"""Which column plays which role: by the user's mapping first, then by the usual names."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from mobility.errors import MobilityError
from mobility.files.table import Table


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A header without case, punctuation or a bracketed unit: `User ID` and `user_id [n]` both give `userid`."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name)).casefold()


def parse_mapping(text: str | None) -> dict[str, str]:
    """`time=3,a=user` as roles, in lower case, and the columns given for them."""
    mapping: dict[str, str] = {}
    for part in filter(str.strip, (text or "").split(",")):
        role, _, column = (side.strip() for side in part.partition("="))
        if not role or not column or role.lower() in mapping:
            raise MobilityError(f"--columns {text!r}: give each role once, as in time=3,a=1,b=2 or id=user,lat=Y,lon=X")
        mapping[role.lower()] = column
    return mapping


def named_column(header: Sequence[str] | None, names: Sequence[str], taken: Collection[int] = ()) -> int | None:
    """The index of the first of `names` that the header holds, compared by `plain_name`."""
    if not header:
        return None
    plain = [None if index in taken else plain_name(name) for index, name in enumerate(header)]
    return next((plain.index(name) for name in map(plain_name, names) if name in plain), None)


def find_columns(table: Table, usual: Mapping[str, Sequence[str]], mapping: str | None = None) -> dict[str, int]:
    """The column index of each role that can be found; the caller decides which it needs.

    `usual` gives every role its usual names, best first. `mapping` is the user's --columns, by name or by number
    from 1. No column gets two roles. An unknown role or column, or a name that stands twice, is refused.
    """
    found: dict[str, int] = {}
    for role, column in parse_mapping(mapping).items():
        if role not in usual:
            raise table.member.error(None, f"--columns names the role {role!r}; the roles are {', '.join(usual)}")
        index = _given_column(table, column)
        if index in found.values():
            raise table.member.error(None, f"--columns gives column {index + 1} two roles; give it one")
        found[role] = index
    plain = [plain_name(name) for name in table.header or ()]
    for role, names in usual.items():
        if role not in found and (named := named_column(table.header, names, found.values())) is not None:
            twins = [index for index, name in enumerate(plain) if name == plain[named] and index not in found.values()]
            if any((table.cells[twin] != table.cells[named]).any() for twin in twins[1:]):
                problem = f"two columns are called {plain[named]!r}; choose one, as in --columns {role}={named + 1}"
                raise table.member.error(None, problem)
            found[role] = named
    return found


def _given_column(table: Table, column: str) -> int:
    header = table.header or ()
    if column in header:
        return header.index(column)
    if re.fullmatch(r"[0-9]{1,6}", column) and 1 <= int(column) <= table.width:
        return int(column) - 1
    if plain_name(column) and (index := named_column(header, [column])) is not None:
        return index
    names = f" or one of {', '.join(filter(None, header))[:300]}" if header else ""
    raise table.member.error(None, f"has no column {column!r}; give --columns a number from 1 to {table.width}{names}")
