"""Find the class behind a name: one of ours, `module:Class` or `file.py:Class`."""

import difflib
import hashlib
import importlib
import inspect
import sys
import traceback
import typing
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import msgspec

from experiments.scenario.errors import InputError
from experiments.scenario.gc_tuning import collect_as_usual

# A swarm builds the same few classes for every node.
_signature_of = lru_cache(64)(inspect.signature)


def resolve(name: str, built_in: Mapping[str, str], protocol: type, setting: str) -> type:
    """The class that `name` stands for, checked against `protocol`. `built_in` maps our names to "module:Class"."""
    if name in built_in:
        source, _, class_name = built_in[name].rpartition(":")
        found: type = getattr(importlib.import_module(source), class_name)
    else:
        source, _, class_name = name.rpartition(":")
        if not source or not class_name:
            raise InputError(
                f"{setting}: {name!r} is not known.{_hint(name, list(built_in))} Allowed: {', '.join(built_in)}, "
                "or your own class as module:Class or file.py:Class."
            )
        found = _class_in(_import(source, setting), source, class_name, setting)
    missing = [method for method in _methods(protocol) if not callable(getattr(found, method, None))]
    if missing:
        raise InputError(f"{setting}: {name} is not a {protocol.__name__}. Add these methods: {', '.join(missing)}.")
    return found


def build(cls: type, setting: str, /, *args: Any, **options: Any) -> Any:
    """An instance of `cls`. Options that it does not take, or that it refuses, are the user's mistake."""
    _check_call(cls, setting, args, options)
    try:
        return cls(*args, **options)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{setting}: {cls.__name__} refuses its settings: {error}") from error


def _check_call(cls: type, setting: str, args: tuple[Any, ...], options: Mapping[str, Any]) -> None:
    # Binding first keeps a TypeError inside the constructor, which is a bug, apart from a wrong option.
    try:
        signature = _signature_of(cls)
    except ValueError:  # A class written in C may have none.
        return
    parameters = list(signature.parameters.values())
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    try:
        signature.bind(*args, **options)
    except TypeError as error:
        takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
        unknown = [] if takes_any else [option for option in options if option not in named]
        cause = f"it has no option {unknown[0]!r}.{_hint(unknown[0], named)}" if unknown else f"{error}."
        raise InputError(
            f"{setting}: cannot build {cls.__name__}: {cause} It takes: {', '.join(signature.parameters) or 'nothing'}."
        ) from error
    for name, value in options.items():
        wanted = signature.parameters[name].annotation if name in signature.parameters else None
        if wanted is not None and _is_plain_data(wanted):
            try:
                msgspec.convert(value, wanted)
            except msgspec.ValidationError as error:
                raise InputError(f"{setting}: the option {name} cannot be {value!r}. {error}.") from error


def _is_plain_data(annotation: Any) -> bool:
    """Whether an option of this type can come from a scenario file, and so be checked here."""
    if parts := typing.get_args(annotation):
        return all(map(_is_plain_data, parts))
    return annotation in (bool, int, float, str, type(None), ...)


def _hint(word: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), known, n=1) or difflib.get_close_matches(word, known, n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def _methods(protocol: type) -> list[str]:
    return [name for name, _ in inspect.getmembers(protocol, inspect.isroutine) if not name.startswith("_")]


def _class_in(module: ModuleType, source: str, class_name: str, setting: str) -> type:
    found = getattr(module, class_name, None)
    if isinstance(found, type):
        return found
    own = [name for name, cls in inspect.getmembers(module, inspect.isclass) if cls.__module__ == module.__name__]
    raise InputError(
        f"{setting}: {source} has no class {class_name!r}.{_hint(class_name, own)} "
        f"It defines: {', '.join(own) or 'no class'}."
    )


def _import(source: str, setting: str) -> ModuleType:
    collect_as_usual()
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"{setting}: there is no file {source}. Check the path before the colon.")
    try:
        return _import_file(Path(source).resolve()) if is_file else importlib.import_module(source)
    except Exception as error:  # Loading runs the user's code, which may raise anything.
        remedy = "" if is_file else " Install the module, or name its file as file.py:Class."
        raise InputError(
            f"{setting}: cannot load {source}{_line_of(error, source)}: {type(error).__name__}: {error}.{remedy}"
        ) from error


def _import_file(path: Path) -> ModuleType:
    # Named by path and content: two files of one name stay apart, and an edited file is loaded afresh.
    code = path.read_bytes()
    name = "_trustmeter_plugin_" + hashlib.sha256(bytes(path) + code).hexdigest()[:16]
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(path)
        sys.modules[name] = module  # Dataclasses look their module up while it runs.
        try:
            exec(compile(code, str(path), "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _line_of(error: Exception, source: str) -> str:
    path = str(Path(source).resolve())
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    return f", line {lines[-1]}" if lines else ""
