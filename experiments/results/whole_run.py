"""Reads a run folder, and checks its tables against its summary."""

import math
from pathlib import Path

from experiments.results import folder as run_folder
from experiments.results.run import RunResult
from experiments.scenario.errors import InputError


def load_whole(folder: Path) -> RunResult:
    """A file that was cut at a line end still reads, and would give figures that contradict the headlines."""
    result = run_folder.load(folder)
    try:
        found = _which_are_whole(result)
    except (LookupError, TypeError) as error:
        raise InputError(
            f"The files in {folder} do not fit together: checking them failed with {error!r:.80}. "
            "Restore any that was edited or cut short, or run again."
        ) from error
    for name, is_whole in found.items():
        if not is_whole:
            raise InputError(
                f"{folder / name}.csv lacks rows, or has too many, for {run_folder.SUMMARY}. Restore it, or run again."
            )
    return result


def _which_are_whole(result: RunResult) -> dict[str, bool]:
    summary, tables, times = result.summary, result.tables, result.mcc["time_s"]
    nodes, delivered = summary["nodes"], summary["readings"]["delivered"]
    found = {
        "mcc": len(times) > 0 and math.isclose(times[-1], summary["duration_s"], rel_tol=1e-6),
        "nodes": len(result.nodes["node"]) == nodes,
        "history": len(tables["history"]["node"]) == nodes * len(times),
        "privacy": len(tables["privacy"]["time_s"]) == len(times) - 1,
        "pairs": sum(tables["pairs"]["exchanges"]) == summary["exchanges"],
        "latency": sum(tables["latency"]["readings"]) == delivered,
    }
    if "uploads" in tables:
        found["uploads"] = len(tables["uploads"]["time_s"]) == delivered
    if summary["scoring"]:
        found["estimates"] = sum(tables["estimates"]["readings"]) == delivered
        found["scorer_mcc"] = len(tables["scorer_mcc"]["time_s"]) == len(times) * len(summary["scoring"]["scorers"])
    return found
