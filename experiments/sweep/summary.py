"""The summary.json of a sweep's folder."""

from pathlib import Path
from typing import Any

import msgspec

from experiments.results import folder as run_folder
from experiments.scenario.errors import InputError


class FailedRun(msgspec.Struct, frozen=True):
    """A run that is missing from the tables: its varied values, its seed and why it failed."""

    point: dict[str, Any]
    seed: int
    message: str


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    """The content of a sweep's summary.json. Nothing in it depends on workers, interruptions or the time of day."""

    format_version: int = run_folder.FORMAT_VERSION
    kind: str = "sweep"
    code_version: str
    varied: dict[str, list[Any]]
    seeds: list[int]
    crypto: list[str]
    scorers: list[str]
    oracle_used: bool
    warnings: list[str]
    failures: list[FailedRun]
    point_keys: list[str]
    tables: dict[str, dict[str, str]]
    fields: list[str] = []
    """Each recorded field of the runs, in words."""

    @classmethod
    def read(cls, folder: Path) -> "Summary":
        """Return the summary in `folder`. Raises InputError if it is missing or damaged."""
        try:
            summary = msgspec.convert(run_folder.read_summary(folder), cls)
        except msgspec.ValidationError as error:
            raise InputError(f"{folder / run_folder.SUMMARY}: {error}. Restore it, or run the sweep again.") from None
        if not all(summary.varied.values()):
            raise InputError(f"{folder / run_folder.SUMMARY}: varied is damaged. Restore it, or run the sweep again.")
        return summary

    def covers(self, earlier: "Summary") -> bool:
        """Tell whether this sweep has every run that the `earlier` one has."""
        return set(earlier.point_keys) <= set(self.point_keys) and set(earlier.seeds) <= set(self.seeds)
