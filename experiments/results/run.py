"""The result of one run: a summary, tables and the resolved settings."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.results.tables import Table, plain_values


@dataclass(eq=False)
class RunResult:
    """The result of a run. A table maps column names to columns of equal length, and is saved as `<name>.csv`."""

    summary: dict[str, Any]
    tables: dict[str, Table] = field(repr=False)
    scenario_toml: str = field(repr=False)
    folder: Path | None = None
    """Where the result is stored, or None if it was not saved."""

    @property
    def final_mcc(self) -> float:
        """The Matthews correlation coefficient at the end of the run."""
        return float(self.summary["final_mcc"])

    @property
    def mcc(self) -> Table:
        """The confusion counts and MCC over time."""
        return self.table("mcc")

    @property
    def nodes(self) -> Table:
        """Each node's role, final reputation and counts."""
        return self.table("nodes")

    def table(self, name: str) -> Table:
        """Return a table's columns by name. Raises KeyError, which lists the tables, if there is no such table."""
        if name not in self.tables:
            raise KeyError(f"this result has no table {name!r}; it has: {', '.join(self.tables)}")
        return self.tables[name]

    def rows(self, name: str) -> list[dict[str, Any]]:
        """Return a table as one dictionary per row."""
        table = self.table(name)
        columns = [plain_values(column) for column in table.values()]
        return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
