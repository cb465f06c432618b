"""Another name for the second-core worker, which lives in `experiments.engine.accelerators`."""

from experiments.engine.accelerators import second_core

__all__ = ["second_core"]
