"""Has the worker draw the report's sections from the last one up, while this process starts from the first."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from msgspec import msgpack

from experiments.engine.crypto_worker.jobs import Draw, LoadDrawing
from experiments.engine.crypto_worker.process import Worker
from experiments.results.run import RunResult
from experiments.results.tables import plain_values

if TYPE_CHECKING:
    from experiments.report.section import DrawnSection


class Drawing:
    """Make it as soon as the swarm is done: the worker then loads matplotlib while the tables are worked out."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._answers: list[bytes] = []
        # A caller who has loaded matplotlib may have changed its settings, which the worker would not share.
        self._is_wanted = "matplotlib" not in sys.modules
        if self._is_wanted:
            worker.submit(LoadDrawing(), lambda _: None)
            worker.exchange()

    def begin(self, result: RunResult) -> None:
        if not self._is_wanted:
            return
        # No section reads the one large table.
        tables = {
            name: {key: plain_values(column) for key, column in table.items()}
            for name, table in result.tables.items()
            if name != "uploads"
        }
        # What msgpack cannot carry, such as a file name that is not Unicode, is drawn here.
        with suppress(TypeError, UnicodeEncodeError, OverflowError):
            packed = msgpack.encode((result.summary, tables, result.scenario_toml), enc_hook=np.generic.item)
            self._worker.submit(Draw(packed), self._answers.append, once=False)
            self._worker.exchange()

    def ready(self, from_last: int) -> "DrawnSection | None":
        """The section so many places before the last, if the worker has drawn it."""
        from experiments.report.section import DrawnSection

        self._worker.exchange()
        if from_last >= len(self._answers):
            return None
        section: DrawnSection | None = msgpack.decode(self._answers[from_last], type=DrawnSection | None)
        return section
