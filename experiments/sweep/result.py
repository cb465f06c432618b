"""The result of a sweep, as the Python API returns it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.results.csv_tables import read_table
from experiments.results.tables import Table


@dataclass(eq=False)
class SweepResult:
    """A finished sweep. Its tables (results, runs, means and final) stay on the disk until they are asked for."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    computed: int
    """Runs made by this call."""
    reused: int
    """Runs that the folder already held."""
    failures: list[dict[str, Any]]
    """The point, seed and message of each run that failed, and is missing from the tables."""
    earlier: Path | None = None
    """Where the tables of a different sweep in the same folder were moved."""

    def table(self, name: str = "results") -> Table:
        """Return the table's columns by name, ready for pandas.DataFrame."""
        if name not in self.summary["tables"]:
            raise KeyError(f"a sweep has no table {name!r}; it has: {', '.join(self.summary['tables'])}")
        return read_table(self.folder / f"{name}.csv", self.summary["tables"][name])

    def rows(self, name: str = "results") -> list[dict[str, Any]]:
        """Return the table as one dictionary per row."""
        table = self.table(name)
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
