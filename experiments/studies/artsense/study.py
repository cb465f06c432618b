"""Table 4, Figs. 5-8 and the cost of blinding."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.results.tables import Table
from experiments.studies.artsense import statements
from experiments.studies.artsense.blinding import blinding_ms
from experiments.studies.artsense.settings import Settings
from experiments.studies.artsense.trial import trial
from experiments.studies.claims import interval
from experiments.studies.context import Context
from experiments.studies.findings import Findings, table_from_rows
from experiments.studies.readings import compared
from server.grid import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


def measure(settings: Settings, context: Context) -> Findings:
    trials = context.over_seeds(partial(trial, settings), list(settings.readings.values()), "Simulating")
    findings = compared(dict(zip(settings.readings, trials, strict=True)), partial(statements.simulated, settings))

    times: Floats = np.array(
        context.over_seeds(partial(_timing, settings.blinding_runs), settings.key_bits, "Blinding")
    )
    blinding, unblinding = (dict(zip(settings.key_bits, times[:, :, phase], strict=True)) for phase in (0, 1))
    findings.claims += statements.timed(settings, blinding, unblinding)
    findings.tables["blinding_ms"] = table_from_rows(
        {"phase": phase, "key_bits": bits, **interval(by_size[bits])._asdict()}
        for phase, by_size in (("blinding", blinding), ("unblinding", unblinding))
        for bits in sorted(by_size)
    )
    findings.notes.append("Fig. 4 is CPU time where the study ran, so it varies from run to run.")
    return findings


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.artsense.figures import figures

    return figures(settings, tables)


def _timing(runs: int, key_bits: int, seed: int) -> tuple[float, float]:
    """A seed is one more repetition, with a fresh key from the operating system."""
    return blinding_ms(key_bits, runs)
