"""Scenarios, the drivers that run a swarm, ground truth, metrics and figures.

The first release documented a few modules under other names. Importing such a name, or a module below it, gives the
very module that does the job today, so programs written against that release keep working.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# The first match counts, so a module stands before its package.
_MOVED_MODULES = {
    "experiments.ahead": "experiments.engine.accelerators",
    "experiments.privacy": "experiments.metrics.privacy",
    "experiments.serving": "experiments.live.serving",
    "experiments.swarm.agenda": "experiments.engine.schedule",
    "experiments.swarm": "experiments.engine",
}
_RENAMED_MEMBERS = {"experiments.swarm.agenda": {"agenda": "schedule"}}


class _MovedModuleFinder:
    """An import hook that answers for the names in `_MOVED_MODULES`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Return a spec that loads the moved module, or None if `name` has not moved."""
        for old, new in _MOVED_MODULES.items():
            if name == old or name.startswith(f"{old}."):
                return _alias_spec(name, new + name.removeprefix(old))
        return None


def _alias_spec(old_name: str, new_name: str) -> ModuleSpec | None:
    """Return a spec whose import gives the module `new_name` itself, or None if there is no such module."""
    # These take longer to import than `--help` can spare.
    from importlib.abc import Loader
    from importlib.util import find_spec

    class AliasLoader(Loader):
        def exec_module(self, module: ModuleType) -> None:
            moved = importlib.import_module(new_name)
            for old, new in _RENAMED_MEMBERS.get(old_name, {}).items():
                setattr(moved, old, getattr(moved, new))
            # An import returns whatever stands in sys.modules once the loader has finished.
            sys.modules[old_name] = moved

    return ModuleSpec(old_name, AliasLoader()) if find_spec(new_name) else None


# It goes first, or the usual finder would load a second copy of a moved package's modules from their files.
sys.meta_path.insert(0, _MovedModuleFinder())
