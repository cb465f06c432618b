"""Add a fault to some sensors of a table, and ask each scorer for its suspects, as `trustmeter score` would."""

import csv
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from experiments.scoring.run import score_table
from experiments.studies.faults import tables
from experiments.studies.faults.settings import Settings
from experiments.studies.faults.tables import DAY_S, HOUR_S, Recording
from experiments.studies.findings import Row
from server.grid import Floats, Mask
from server.scorers.interface import Readings
from server.scorers.residual.neighbours import references

FAULTS = ("offset", "noise", "on-off")
SYNTHETIC = "synthetic"
AMSTERDAM = "Amsterdam"
BEIJING = "Beijing "  # and then the quantity
PLAIN = "plain residual"
# The usual rule for an outlier: three deviations, each 1.4826 median absolute deviations.
_PLAIN_LIMIT = 3 * 1.4826


class Case(NamedTuple):
    """A table, by its title, and the fault that is added to it."""

    table: str
    fault: str


class Verdicts(NamedTuple):
    """Whom a method accuses, and its ranking of the sensors, in which lower is worse."""

    suspect: Mask
    standing: Floats


def trial(settings: Settings, case: Case, seed: int) -> list[Row]:
    """Add the fault with one seed, and return a row of trials.csv for each scorer and for the plain residual."""
    from sklearn.metrics import roc_auc_score

    rng = stream(seed, "faults")
    sound = _window(settings, case.table, rng)
    sensors = len(sound.names)
    faulty = rng.permutation(sensors) < max(1, round(settings.faulty_share * sensors))
    damaged = with_fault(sound, faulty, case.fault, settings, rng)
    # A day is the epoch that `score` chooses for Beijing's whole table.
    epoch_s = None if case.table == AMSTERDAM else DAY_S
    return [
        {
            "readings": case.table,
            "fault": case.fault,
            "seed": seed,
            "scorer": name,
            "faulty": int(faulty.sum()),
            "found": int(verdicts.suspect[faulty].sum()),
            "untouched": int((~faulty).sum()),
            "accused": int(verdicts.suspect[~faulty].sum()),
            "auc": float(roc_auc_score(~faulty, verdicts.standing)),
        }
        for name, verdicts in judge(damaged, settings.compared, epoch_s).items()
    ]


def with_fault(sound: Recording, faulty: Mask, fault: str, settings: Settings, rng: np.random.Generator) -> Recording:
    """Return the recording with the fault in these sensors. Each offset goes up or down at random."""
    size = settings.fault_size * sound.value.std()
    if fault == "noise":
        error = rng.normal(0, size, len(sound.value))
    else:
        error = rng.choice([-size, size], len(faulty))[sound.sensor]
    if fault == "on-off":
        period = np.unique(sound.time // (settings.period_h * HOUR_S), return_inverse=True)[1]
        is_on = rng.permuted(np.tile(np.arange(period.max() + 1) % 2 == 0, (len(faulty), 1)), axis=1)
        error = error * is_on[sound.sensor, period]
    return sound._replace(value=sound.value + error * faulty[sound.sensor])


def judge(recording: Recording, scorers: Iterable[str], epoch_s: float | None) -> dict[str, Verdicts]:
    """Return the verdicts of each scorer, and of the plain residual."""
    verdicts = {}
    with TemporaryDirectory() as folder:
        path = Path(folder) / "readings.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["participant", "time_s", "value"])
            time = recording.time - recording.time.min()
            writer.writerows(zip(recording.sensor.tolist(), time.tolist(), recording.value.tolist(), strict=True))
        for name in scorers:
            table = score_table(path, name, Scenario(), epoch_s=epoch_s).tables["reputation"]
            verdicts[name] = Verdicts(np.array(table["suspect"], np.bool_), np.array(table["reputation"], np.float64))
    return verdicts | {PLAIN: _plain_residual(recording)}


def _plain_residual(recording: Recording) -> Verdicts:
    """Rank by the mean distance from the others' median in the same hour, and accuse the outliers of that."""
    nowhere = np.zeros(len(recording.time))
    hour = (recording.time // HOUR_S).astype(np.int64)
    readings = Readings(recording.sensor, recording.time, nowhere, nowhere, recording.value, 0 * hour, hour)
    distance = np.abs(recording.value - references(readings))
    sums = np.bincount(recording.sensor, np.nan_to_num(distance))
    error = sums / np.bincount(recording.sensor, ~np.isnan(distance)).clip(1)
    above_typical = error - np.median(error)
    return Verdicts(above_typical > _PLAIN_LIMIT * np.median(np.abs(above_typical)), -error)


def _window(settings: Settings, table: str, rng: np.random.Generator) -> Recording:
    """Return the table, or a random stretch of it if it is longer than the study's window."""
    if table == SYNTHETIC:
        return tables.synthetic(settings.window_days, rng)
    if table == AMSTERDAM:
        whole = tables.amsterdam_held_out(str(settings.files.amsterdam))
    else:
        whole = tables.beijing_held_out(str(settings.files.beijing), table.removeprefix(BEIJING))
    length = settings.window_days * DAY_S
    start = whole.time.min() + rng.uniform(0, max(np.ptp(whole.time) - length, 0))
    return whole.take((whole.time >= start) & (whole.time < start + length))
