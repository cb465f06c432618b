"""Finds the class that a setting names.

A name has one of these forms:

    dropper            a built-in, from its package's `BUILT_IN` table
    package.mod:Class  a class of a module that Python can import
    file.py:Class      a class of a file, which is run to load it
    script.py::Class   a class of a script, of which only the definitions that the class needs are run

A class object given from Python gets such a name too (see `class_names`), and the name then carries the class.
"""

import difflib
import hashlib
import importlib
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType

from experiments.scenario.errors import InputError
from experiments.scenario.gc_tuning import collect_as_usual
from experiments.scenario.scripts import compile_definitions
from server import spam

OUR_PACKAGES = ("experiments", "mobility", "p2p", "server", "trustmeter")
# The oracle needs the ground truth, so `server` cannot list it.
SPAM_CHECKS = {**spam.BUILT_IN, "oracle": "experiments.engine.oracle:Oracle"}


class GivenClass(str):
    """The name of a class that was given as an object, together with that object.

    A scenario holds only text, so that it can be checked, compared and saved. With the class attached, the process
    that was given it runs that very class, also where no other process could load it by its name.
    """

    cls: type

    def __new__(cls, name: str, given: type) -> "GivenClass":
        self = super().__new__(cls, name)
        self.cls = given
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """Leave the process as plain text. A sweep sends the class itself by other means."""
        return str, (str(self),)


def resolve(name: str | type, built_in: Mapping[str, str], protocol: type, setting: str) -> type:
    """Return the class that `name` stands for. `built_in` maps short names to "module:Class".

    Raises InputError, led by `setting`, if the class cannot be loaded or lacks a method of `protocol`.
    """
    if isinstance(name, type):
        found = name
    elif isinstance(name, GivenClass):
        found = name.cls
    elif name in built_in:
        found = pkgutil.resolve_name(built_in[name])
    else:
        found = _load_class(name, built_in, setting)
    methods = (method for method, _ in inspect.getmembers(protocol, inspect.isroutine) if not method.startswith("_"))
    if missing := [method for method in methods if not callable(getattr(found, method, None))]:
        shown = name.__name__ if isinstance(name, type) else name
        raise InputError(f"{setting}: {shown} is not a {protocol.__name__}. Add these methods: {', '.join(missing)}.")
    return found


def short_name(cls: type, built_in: Mapping[str, str]) -> str | None:
    """Return the name under which `built_in` lists this very class, or None if it does not."""
    for name, target in built_in.items():
        # The first test spares importing every built-in.
        if target.endswith(f":{cls.__name__}") and pkgutil.resolve_name(target) is cls:
            return name
    return None


def class_name_in(name: str | type) -> str:
    """Return the last word of a name: `Mine` for `file.py:Mine`, `module:Outer.Mine` or the class itself."""
    return name.__name__ if isinstance(name, type) else name.rpartition(":")[2].rpartition(".")[2]


def source_of(name: str) -> str:
    """Return the module or file before a name's colon, or "" if there is no colon."""
    source = name.rpartition(":")[0]
    return source.removesuffix(":") if source.endswith(".py:") else source


def is_loadable(name: str) -> bool:
    """Tell whether another process could load a class by this name.

    It cannot reach into a function, and its `__main__` is another program.
    """
    return source_of(name) != "__main__" and "<locals>" not in name.rpartition(":")[2]


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the known word most like `word`, or "" if none is close."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1) or difflib.get_close_matches(word, known, n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def _load_class(name: str, built_in: Mapping[str, str], setting: str) -> type:
    source = source_of(name)
    class_name = name.rpartition(":")[2]
    if not source or not class_name:
        raise InputError(
            f"{setting}: {name!r} is not known.{did_you_mean(name, built_in)} Allowed: {', '.join(built_in)}, "
            "or your own class as module:Class or file.py:Class."
        )
    if is_loadable(name):
        only = class_name if name == f"{source}::{class_name}" else None
        module = _load_module(source, only, setting)
    else:
        module = sys.modules["__main__"]
    if found := class_in(module, class_name):
        return found
    if not is_loadable(name):
        raise InputError(
            f"{setting}: {name} lived only in the notebook, function or script that ran it, and cannot be loaded here. "
            f"Give the class again from Python, or put it in a file and name it as file.py:{class_name_in(name)}."
        )
    own = [own for own, cls in inspect.getmembers(module, inspect.isclass) if cls.__module__ == module.__name__]
    raise InputError(
        f"{setting}: {source} has no class {class_name!r}.{did_you_mean(class_name, own)} "
        f"It defines: {', '.join(own) or 'no class'}."
    )


def class_in(module: object, class_name: str) -> type | None:
    """Return the class `Mine` or `Outer.Mine` of a module, or None if it has no such class."""
    found = module
    for part in class_name.split("."):
        found = getattr(found, part, None)
    return found if isinstance(found, type) else None


def _load_module(source: str, only: str | None, setting: str) -> ModuleType:
    """Import a module or run a file. With `only`, run just the definitions that this class of the file needs."""
    collect_as_usual()
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"{setting}: there is no file {source}. Check the path before the colon.")
    try:
        return _run_file(Path(source).resolve(), only) if is_file else importlib.import_module(source)
    except Exception as error:  # Loading runs the user's code, which may raise anything.
        remedy = "" if is_file else " Install the module, or name its file as file.py:Class."
        raise InputError(
            f"{setting}: cannot load {source}{_line_of(error, source)}: {type(error).__name__}: {error}.{remedy}"
        ) from error


def _run_file(path: Path, only: str | None) -> ModuleType:
    # Named by path and content: two files of one name stay apart, and an edited file is loaded afresh.
    text = path.read_bytes()
    name = "_trustmeter_plugin_" + hashlib.sha256(bytes(path) + text + (only or "").encode()).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    code = compile_definitions(text, path, only) if only else compile(text, str(path), "exec")
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module  # Dataclasses look their module up while it runs.
    # The file may import the files beside it. Its folder comes last, so that they hide no installed module.
    folder = str(path.parent)
    is_added = folder not in sys.path
    if is_added:
        sys.path.append(folder)
    try:
        exec(code, vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        if is_added and folder in sys.path:
            sys.path.remove(folder)
    return module


def _line_of(error: Exception, source: str) -> str:
    """Return ", line N" for the last line of the file `source` that the error passed through, if there is one."""
    path = str(Path(source).resolve())
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    return f", line {lines[-1]}" if lines else ""
