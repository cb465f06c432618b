"""Another name for `experiments.report.worker_drawing.WorkerDrawing`."""

from experiments.report.worker_drawing import WorkerDrawing as Drawing

__all__ = ["Drawing"]
