"""Import TrustMeter's other packages from where they lie, whatever files stand beside the user's script.

The packages have everyday names, and Python searches the script's folder first. So a user's `server.py` would be run
in the place of our `server`. Importing `trustmeter` therefore loads the four packages, which are empty and quick to
load, from the folder that holds `trustmeter` itself. Python then finds their modules through them.

A process has one module of each name, so the user's file cannot be imported as well. Either order gets a message:
if the user's module came first, importing `trustmeter` fails; if it comes second, asking it for anything fails.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import NoReturn

_PACKAGES = ("experiments", "mobility", "p2p", "server")


def import_own_packages() -> None:
    """Import each of our packages by its location. Raises ImportError if another module has taken its name."""
    home = str(Path(__file__).parent.parent)
    for name in _PACKAGES:
        ours = PathFinder.find_spec(name, [home])
        if ours is None or ours.loader is None:
            raise ImportError(f"TrustMeter's package {name} is missing from {home}. Install TrustMeter again.")
        if name not in sys.modules:
            sys.modules[name] = module_from_spec(ours)
            ours.loader.exec_module(sys.modules[name])
        elif (taken_by := _location(getattr(sys.modules[name], "__spec__", None))) != _location(ours):
            raise ImportError(f"{name} is already imported. {_clash(name, taken_by)}", name=name)
        first_on_path = PathFinder.find_spec(name)
        if first_on_path and _location(first_on_path) != _location(ours):
            _HiddenModule(name, _location(first_on_path)).explain_in(sys.modules[name])


def _location(spec: ModuleSpec | None) -> Path | None:
    """Return a package's folder or a module's file, or None for a module that a program made up."""
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place).resolve() if place else None


def _clash(name: str, theirs: Path | None) -> str:
    """Say which file clashes with our package `name`, and what to do."""
    new_name = f"my_{name}{theirs.suffix if theirs else ''}"
    return (
        f"{theirs or 'Your module'} has the name of TrustMeter's package {name}, and a program can import only one "
        f"of the two. Rename yours, for example to {new_name}, and import it by that name."
    )


class _HiddenModule:
    """A user's module that our package hides. Whoever asks the package for something that it lacks is told so."""

    def __init__(self, name: str, location: Path | None) -> None:
        self._name = name
        self._message = _clash(name, location)

    def explain_in(self, package: ModuleType) -> None:
        """Catch both `package.thing` and `from package import thing`, which Python tries as a submodule."""
        vars(package)["__getattr__"] = self._refuse_attribute
        sys.meta_path.append(self)

    def _refuse_attribute(self, attribute: str) -> NoReturn:
        raise AttributeError(f"module {self._name!r} has no attribute {attribute!r}. {self._message}")

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        """Raise ImportError for a name in the package. As the last import hook, it is asked only for missing ones."""
        package, _, member = name.rpartition(".")
        if package == self._name:
            raise ImportError(f"cannot import {member!r} from {package!r}. {self._message}", name=name)
