"""The ground truth: who is hostile, whose reading is whose, and which readings are false."""

from collections.abc import Sequence
from itertools import compress, count
from operator import ne
from typing import cast

import numpy as np
from numpy.typing import NDArray

from experiments.engine.field import FieldReport, NoiseField
from experiments.engine.roles import assign_roles
from experiments.engine.samples import Samples, draw_samples, replay_samples
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from mobility.movement import Movement
from p2p.handles import Handle
from p2p.triplet import Nonce, Reading, nonces_of


class Truth:
    """What the experiment knows, and no node or server does. A reading is known by its row in `samples`."""

    def __init__(self, scenario: Scenario, movement: Movement) -> None:
        self.roles = assign_roles(scenario, movement.ids)
        self.samples, self.field_report = _sense(scenario, movement)
        self.false_values: dict[int, float] = {}
        """By row: what an author recorded in place of its sensor's value."""
        self.phone_of: dict[int, int] = {}
        """By node number. The two differ only for a phone that registers a second identity."""
        self.nonces_are_rows = False
        """Whether the run uses handles. If not, each nonce's row has to be remembered."""
        self._row_of_nonce: dict[Nonce, int] = {}
        self._measured = self.samples.columns().measured

    def note_sensed(self, first_row: int, nonces: Sequence[Nonce], values: list[float]) -> None:
        """Learn the nonces and the recorded values of the readings from `first_row` on."""
        if not self.nonces_are_rows:
            self._row_of_nonce.update(zip(nonces, count(first_row)))
        measured = list(self._measured[first_row : first_row + len(nonces)])
        if values != measured:
            self.false_values.update(compress(enumerate(values, first_row), map(ne, values, measured)))

    def rows_of(self, nonces: Sequence[Nonce]) -> list[int]:
        """Find readings by their nonces."""
        if self.nonces_are_rows:
            return list(cast("Sequence[Handle]", nonces))
        try:
            return list(map(self._row_of_nonce.__getitem__, nonces))
        except KeyError:
            raise InputError("a plug-in broke the protocol: a reading turned up that no phone has sensed") from None

    def are_false(self, readings: Sequence[Reading]) -> list[bool]:
        """Tell for each reading whether its author falsified it."""
        if not self.false_values:
            return [False] * len(readings)
        return list(map(self.false_values.__contains__, self.rows_of(nonces_of(readings))))

    def falsified(self) -> NDArray[np.bool_]:
        """Return for every row whether its author recorded something other than a good sensor would have."""
        different = np.zeros(len(self.samples.time), np.bool_)
        different[list(self.false_values)] = True
        return different

    def recorded(self) -> NDArray[np.float64]:
        """Return for every row the value that its author recorded."""
        values = self.samples.measured.copy()
        values[list(self.false_values)] = list(self.false_values.values())
        return values

    def hostile(self) -> NDArray[np.bool_]:
        """Return for every phone whether it counts as an attacker."""
        return np.array([role.behaviour.role != "honest" for role in self.roles])


def _sense(scenario: Scenario, movement: Movement) -> tuple[Samples, FieldReport]:
    """Return what the phones measure, and its source: the trace's own values, a table, or the synthetic field."""
    settings = scenario.field
    if values := movement.values:
        if settings.path is not None or settings.shapes_synthetic_field or settings.change_db:
            raise InputError("--columns value=... gives each phone its own values, so leave out --field and [field].")
        description = f"each phone's own values, from the trace's column {values.column!r}, with no noise added"
        report = FieldReport("trace", description, settings.unit, [], {"column": values.column})
        return replay_samples(scenario, movement, values.series), report
    if settings.path is not None:
        from experiments.engine.recorded_field import RecordedField

        recorded = RecordedField(scenario, movement)
        return draw_samples(scenario, movement, recorded), recorded.report
    synthetic = NoiseField(settings, stream(scenario.run.seed, "field"))
    return draw_samples(scenario, movement, synthetic), FieldReport("synthetic", "synthetic noise", "dB", [], {})
