"""Copies a user's class for a worker process, and tells two versions of it apart.

Plain pickle sends only a class's name, which means nothing in another process if the class was defined in a script, a
notebook or a function. cloudpickle sends it *by value*: its code, its attributes, its bases, and the globals and
closures that its methods use. Whatever is installed, TrustMeter included, still goes by name.

The *fingerprint* hashes the same stream, less all that differs between two processes that define the same class. So
whatever travels is covered: if the fingerprint is the same, the worker gets the same code and data.

The bytes only ever go from a sweep to its own workers. They are never stored.
"""

import functools
import hashlib
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import msgspec

from experiments.scenario.plugins import OUR_PACKAGES

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
# Python adds these to a class as it is used, or they say where it stands. None changes what it does.
_INCIDENTAL = ("__annotations__", "__firstlineno__", "__slotnames__")


def pickle_by_value(cls: type) -> bytes:
    """Return bytes from which `pickle.loads` rebuilds the class. Raises whatever pickling its contents raises."""
    return _dump(_ClassPickler, cls)


def fingerprint(cls: type) -> str:
    """Return a digest of all that `pickle_by_value` sends, which is the same each time that a program is run."""
    return hashlib.sha256(_dump(_FingerprintPickler, cls)).hexdigest()


def is_installed(module: ModuleType) -> bool:
    """Tell whether a module is part of Python, of TrustMeter or of an installed library, and not the user's own."""
    package = module.__name__.partition(".")[0]
    if package == "__main__":
        return False
    if package in OUR_PACKAGES or package in sys.stdlib_module_names:
        return True
    file = vars(module).get("__file__")
    return isinstance(file, str) and not _LIBRARY_FOLDERS.isdisjoint(Path(file).parts)


def _dump(pickler: type["_ClassPickler"], cls: type) -> bytes:
    buffer = io.BytesIO()
    with _own_modules_by_value():
        pickler(buffer).dump(cls)
    return buffer.getvalue()


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """Have cloudpickle treat the user's modules as it does the main script. A cluster's workers lack them too."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and name not in registered
        if str(vars(module).get("__file__")).endswith(".py") and not is_installed(module)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


class _ClassPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle's pickler, taught to copy msgspec's structs and the caches of `functools`.

    On its own it rebuilds a struct without its fields, and sends only the name of a cached function.
    """

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, functools._lru_cache_wrapper):
            module = sys.modules.get(value.__module__)
            if module is None or not is_installed(module):
                parameters = value.cache_parameters()
                return _cached, (value.__wrapped__, parameters["maxsize"], parameters["typed"])
        reduced = super().reducer_override(value)
        if reduced is not NotImplemented and isinstance(value, type) and issubclass(value, msgspec.Struct):
            return _reduce_struct(value)
        return reduced


def _cached(function: Callable[..., object], maxsize: int | None, typed: bool) -> Callable[..., object]:
    return functools.lru_cache(maxsize, typed)(function)


def _reduce_struct(cls: type[msgspec.Struct]) -> tuple[Callable[..., type], tuple[object, ...]]:
    """Return a function and the arguments with which it defines the struct again."""
    fields = [
        (field.name, field.type, field.default, field.default_factory, field.encode_name)
        for field in msgspec.structs.fields(cls)
    ]
    config = cls.__struct_config__
    options = {name: getattr(config, name) for name in dir(config) if not name.startswith("_")}
    options |= {"bases": cls.__bases__, "module": cls.__module__, "kw_only": len(cls.__match_args__) < len(fields)}
    options["namespace"] = {
        name: member
        for name, member in vars(cls).items()
        if name not in cls.__struct_fields__ and (not name.startswith("__") or hasattr(member, "__code__"))
    }
    return _define_struct, (cls.__name__, fields, options)


def _define_struct(name: str, fields: list[tuple[str, Any, Any, Any, str]], options: dict[str, Any]) -> type:
    declared = [
        (field, kind, msgspec.field(default=default, name=encode_name))
        if factory is msgspec.NODEFAULT
        else (field, kind, msgspec.field(default_factory=factory, name=encode_name))
        for field, kind, default, factory, encode_name in fields
    ]
    return msgspec.defstruct(name, declared, **options)


class _FingerprintPickler(_ClassPickler):
    """Writes a stream that is only hashed, and could not be loaded."""

    def persistent_id(self, value: object) -> object:
        """Return what is written in the place of `value`, or None to write it as usual."""
        if type(value) is str:  # Pickle abbreviates a repeated object, and which equal strings are one object varies.
            return value.encode("utf-8", "surrogatepass")
        if isinstance(value, CodeType):  # A notebook gives a cell a new file name each time.
            return value.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
        if isinstance(value, set | frozenset) and all(isinstance(item, str | bytes) for item in value):
            return [type(value), *sorted(map(repr, value))]  # Their order differs from process to process.
        return None

    def reducer_override(self, value: object) -> Any:
        reduced = super().reducer_override(value)
        match value, reduced:
            case type(), (create, arguments, (dict(members), slots), *rest):
                # Among the texts in `arguments` is a random id that cloudpickle gives each class.
                arguments = (value.__name__, *(argument for argument in arguments if not isinstance(argument, str)))
                members = {
                    name: member
                    for name, member in members.items()
                    # A protocol's subclass gets `object.__init__` as its own when it is first built.
                    if name not in _INCIDENTAL and member is not object.__init__
                }
                return create, arguments, (members, slots), *rest
            case FunctionType(), (create, arguments, *rest):
                # The dict says which module and file it is from. The globals that it uses are in `rest`.
                return create, tuple(argument for argument in arguments if not isinstance(argument, dict)), *rest
        return reduced
