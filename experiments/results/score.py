"""What scoring a table leaves behind."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.results.tables import Table, plain_values

TABLES = ("reputation", "history", "trust", "estimates")
PICTURE = "reputation.png"


@dataclass(eq=False)
class ScoreResult:
    """A table maps column names to columns of equal length, and is saved as `<name>.csv`."""

    summary: dict[str, Any]
    tables: dict[str, Table] = field(repr=False)
    scenario_toml: str = field(repr=False)
    folder: Path | None = None

    @property
    def reputations(self) -> dict[str, float]:
        """Each participant's reputation at the end, by the file's own id."""
        table = self.tables["reputation"]
        return dict(zip(table["participant"], plain_values(table["reputation"]), strict=True))
