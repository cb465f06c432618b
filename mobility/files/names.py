"""Find out which column holds what.

A role is what a column means to a reader, such as `time` or `lat`. The user's --columns assigns roles first. Each role
that is left goes to the column whose header is one of that role's usual names.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from mobility.errors import MobilityError
from mobility.files.table import Table


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """Return a name without case, punctuation or a bracketed unit: `User ID` and `user_id [n]` give `userid`."""
    without_unit = re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name)
    return re.sub(r"[\W_]", "", without_unit).casefold()


@lru_cache(maxsize=4096)
def name_words(name: str) -> frozenset[str]:
    """Return the words of a name, in lower case: `siteID (old)` gives site, id and old, and `PM2.5` gives pm25."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", re.sub(r"(?<=\d)\.(?=\d)", "", name))
    return frozenset(re.findall(r"[^\W_]+", spaced.casefold()))


def parse_mapping(text: str | None) -> dict[str, str]:
    """Parse --columns, such as `time=3,a=user`, into the column given for each role. Roles are put in lower case."""
    mapping: dict[str, str] = {}
    for part in filter(str.strip, (text or "").split(",")):
        role, _, column = (side.strip() for side in part.partition("="))
        if not role or not column or role.lower() in mapping:
            raise MobilityError(f"--columns {text!r}: give each role once, as in time=3,a=1,b=2 or id=user,lat=Y,lon=X")
        mapping[role.lower()] = column
    return mapping


def named_column(header: Sequence[str] | None, names: Sequence[str], taken: Collection[int] = ()) -> int | None:
    """Return the index of the first of `names` that the header holds outside `taken`, compared by `plain_name`."""
    if not header:
        return None
    plain = [None if index in taken else plain_name(name) for index, name in enumerate(header)]
    return next((plain.index(name) for name in map(plain_name, names) if name in plain), None)


def find_columns(table: Table, usual: Mapping[str, Sequence[str]], mapping: str | None = None) -> dict[str, int]:
    """Return the column index of each role that can be found. The caller decides which it needs.

    `usual` gives every role its usual names, best first. `mapping` is the user's --columns, by name or by number
    from 1. No column gets two roles. An unknown role or column, or a name that stands twice, is refused.
    """
    found: dict[str, int] = {}
    for role, column in parse_mapping(mapping).items():
        if role not in usual:
            raise table.member.error(None, f"--columns names the role {role!r}; the roles are {', '.join(usual)}")
        index = given_column(table, column)
        if index in found.values():
            raise table.member.error(None, f"--columns gives column {index + 1} two roles; give it one")
        found[role] = index
    plain = [plain_name(name) for name in table.header or ()]
    for role, names in usual.items():
        if role in found or (named := named_column(table.header, names, found.values())) is None:
            continue
        namesakes = [index for index, name in enumerate(plain) if name == plain[named] and index not in found.values()]
        # An exact copy of the column, as a join of two tables leaves, does no harm.
        if any((table.cells[other] != table.cells[named]).any() for other in namesakes[1:]):
            problem = f"two columns are called {plain[named]!r}; choose one, as in --columns {role}={named + 1}"
            raise table.member.error(None, problem)
        found[role] = named
    return found


def given_column(table: Table, column: str, flag: str = "--columns") -> int:
    """Return the index of a column that the user gave: by its exact name, its number or its plain name."""
    header = table.header or ()
    if column in header:
        return header.index(column)
    if re.fullmatch(r"[0-9]{1,6}", column) and 1 <= int(column) <= table.width:
        return int(column) - 1
    if plain_name(column) and (index := named_column(header, [column])) is not None:
        return index
    names = f" or one of {', '.join(filter(None, header))[:300]}" if header else ""
    raise table.member.error(None, f"has no column {column!r}; give {flag} a number from 1 to {table.width}{names}")
