"""What a study measures, and what it leaves behind."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.results.tables import Table
from experiments.studies.claims import Claim


@dataclass
class Findings:
    claims: list[Claim]
    tables: dict[str, Table] = field(default_factory=dict)
    # What a reader must know to judge the claims, such as "the recordings are synthetic".
    notes: list[str] = field(default_factory=list)


@dataclass(eq=False)
class StudyResult:
    """A finished study. Each table is saved as `<name>.csv`, and each figure as PNG and PDF."""

    summary: dict[str, Any]
    claims: list[Claim] = field(repr=False)
    tables: dict[str, Table] = field(repr=False)
    figures: list[Path] = field(repr=False)
    folder: Path


def table_from_rows(rows: Iterable[Mapping[str, Any]]) -> Table:
    """Columns in the order in which they first appear. A row that lacks one gets an empty cell."""
    listed = list(rows)
    return {name: [row.get(name) for row in listed] for name in dict.fromkeys(name for row in listed for name in row)}


def rows_of(table: Table, **wanted: Any) -> list[dict[str, Any]]:
    """The rows whose cells equal `wanted`."""
    rows = (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))
    return [row for row in rows if all(row[name] == cell for name, cell in wanted.items())]
