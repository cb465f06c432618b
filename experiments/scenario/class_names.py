"""Gives a name to each class object in a scenario, so that the scenario can be saved and run again.

    a built-in                         its short name, however it was given
    a class of a package or library    package.module:Class
    a class of the user's own file     /path/file.py:Class
    a class of the running script      /path/script.py:Class, or ::Class if importing the script would do more
    any other                          Python's own name for it, which only `is_loadable` tells from the rest

A script can change its class after defining it, for example by a global in a loop. So a class is named after its script
only if the script's definitions give a class with the same fingerprint. A name never stands for other code.
"""

import pkgutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from experiments.scenario.check import SettingError
from experiments.scenario.errors import InputError
from experiments.scenario.kinds import Address, dotted
from experiments.scenario.plugins import (
    OUR_PACKAGES,
    SPAM_CHECKS,
    GivenClass,
    class_in,
    class_name_in,
    is_loadable,
    short_name,
    source_of,
)
from experiments.scenario.scripts import compile_definitions, is_safe_to_import
from experiments.scenario.values import plain
from mobility import models
from mobility.traces import formats
from p2p import behaviours, strategies
from server import schemes, scorers

# The settings that name a plug-in, each with its built-ins. List indices are left out.
_BUILT_IN_AT: dict[Address, Mapping[str, str]] = {
    ("exchange", "strategy"): strategies.BUILT_IN,
    ("groups", "behaviour"): behaviours.BUILT_IN,
    ("groups", "model"): models.BUILT_IN,
    ("groups", "strategy"): strategies.BUILT_IN,
    ("mobility", "model"): models.BUILT_IN,
    ("scoring", "scorers"): scorers.BUILT_IN,
    ("spam_check", "name"): SPAM_CHECKS,
    ("trace", "format"): formats.BUILT_IN,
    ("trust", "scheme"): schemes.BUILT_IN,
}


def name_classes(value: Any, at: Address = ()) -> Any:
    """Return the plain settings `value`, which stand at `at`, with a name wherever a plug-in is given as a class."""
    if isinstance(value, dict):
        if at == ("scoring", "options"):
            value = {scorer_label(key) if isinstance(key, type) else key: item for key, item in value.items()}
        return {key: name_classes(item, (*at, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [name_classes(item, (*at, index)) for index, item in enumerate(value)]
    built_in = _built_in_at(at)
    if built_in is None or isinstance(value, GivenClass | int | float | None):
        return value
    if isinstance(value, str):
        return _respelt(value, built_in)
    if not isinstance(value, type):
        raise SettingError(
            at, f"{dotted(at)} cannot be a {type(value).__name__} object. Give a name, or a class without calling it."
        )
    name = short_name(value, built_in) or GivenClass(_name_of(value), value)
    return [name] if at == ("scoring", "scorers") else name


def scorer_label(name: str | type) -> str:
    """Return what a scorer's columns and options are called: its class's name, in lower case."""
    return class_name_in(name).lower()


def plugin_names(value: Any, at: Address = ()) -> Iterator[tuple[Address, str]]:
    """Yield the address and the name of each plug-in in the plain settings `value`, built-ins included."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from plugin_names(item, (*at, key))
    elif isinstance(value, str) and _built_in_at(at) is not None:
        yield at, value


def check_loadable(scenario: object) -> None:
    """Raise InputError if the scenario has a class that other processes, such as live nodes, could not load."""
    for at, name in plugin_names(plain(scenario)):
        if not is_loadable(name):
            raise InputError(
                f"{dotted(at)}: other processes must load {class_name_in(name)}, and it lives only in this notebook, "
                "function or script. Put it in a file of its own, and import it from there."
            )


def _built_in_at(at: Address) -> Mapping[str, str] | None:
    return _BUILT_IN_AT.get(tuple(part for part in at if not isinstance(part, int)))


def _respelt(name: str, built_in: Mapping[str, str]) -> str:
    """Shorten a built-in's `module:Class`, and attach its class to `__main__:Class`. No user's code is run."""
    class_name = name.rpartition(":")[2]
    if source_of(name) == "__main__" and (cls := class_in(sys.modules["__main__"], class_name)):
        return GivenClass(name, cls)
    is_ours = name.partition(".")[0] in OUR_PACKAGES
    if is_ours and any(target.endswith(f":{class_name}") for target in built_in.values()):
        try:
            return short_name(pkgutil.resolve_name(name), built_in) or name
        except (ImportError, AttributeError, ValueError):
            return name  # It is refused when the run is set up, like any other wrong name.
    return name


def _name_of(cls: type) -> str:
    # Imported here, since most runs are given no class.
    from experiments.scenario.class_copies import is_installed

    module = sys.modules.get(cls.__module__)
    if module is None or class_in(module, cls.__qualname__) is not cls:
        inside = "" if "<locals>" in cls.__qualname__ else "<locals>."
        return f"{cls.__module__}:{inside}{cls.__qualname__}"
    in_package = "." in module.__name__ or hasattr(module, "__path__")
    file = str(getattr(module, "__file__", ""))
    if in_package or not file.endswith(".py"):
        return f"{module.__name__}:{cls.__qualname__}"
    path = Path(file).parent.resolve() / Path(file).name
    if module.__name__ == "__main__":
        return _name_in_script(cls, module, path) or f"__main__:{cls.__qualname__}"
    # A loose file can be imported only by a program that stands beside it.
    return f"{module.__name__ if is_installed(module) else path}:{cls.__qualname__}"


def _name_in_script(cls: type, script: ModuleType, path: Path) -> str | None:
    """Return the name that loads this very class from the running script's file, or None if there is none."""
    from experiments.scenario.class_copies import fingerprint

    copy = ModuleType(script.__name__)
    copy.__file__ = script.__file__
    try:
        text = path.read_bytes()
        exec(compile_definitions(text, path, cls.__qualname__), vars(copy))
        loaded = class_in(copy, cls.__qualname__)
        if loaded is None or fingerprint(loaded) != fingerprint(cls):
            return None
    except Exception:  # The definitions alone may fail in any way, and the class may hold what cannot be pickled.
        return None
    return f"{path}{':' if is_safe_to_import(text) else '::'}{cls.__qualname__}"
