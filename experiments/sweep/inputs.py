"""The maps, recorded fields and plug-ins that a scenario names: read once, hashed by content, and sent to the workers.

A sweep must never reuse a run that other code made, and its workers may share no folder with it. So each input is
captured when the sweep begins, in one of three ways:

    a map, table or plug-in file  its bytes travel, and are unpacked where the worker lacks the same file
    a class given as an object    it travels by value (see `experiments.scenario.class_copies`)
    an installed module           only its digest travels, and the worker must have the same module
"""

import hashlib
import importlib.util
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from experiments.scenario.class_names import plugin_names
from experiments.scenario.errors import InputError
from experiments.scenario.gc_tuning import collect_as_usual
from experiments.scenario.kinds import Address, dotted
from experiments.scenario.overrides import put
from experiments.scenario.plugins import GivenClass, is_loadable, source_of
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from p2p.handles import accepts_handles, is_safe_with_handles

MAX_BYTES = 1_000_000_000
_PLUGIN = re.compile(r"(?:(?P<file>.+\.py):?|(?P<module>[\w.]+)):[\w.]+")


class Parcel(NamedTuple):
    """A file or a folder, as it was when the sweep began."""

    files: dict[str, bytes]
    """By their path from the folder that holds the file or folder."""
    digest: str

    @classmethod
    def of(cls, path: Path) -> "Parcel":
        """Read the file, or all files below the folder. Raises InputError if they are too large to send."""
        inside = (Path(folder, name) for folder, _, names in os.walk(path, followlinks=True) for name in names)
        files = {}
        size = 0
        for file in filter(Path.is_file, inside) if path.is_dir() else [path]:
            if (size := size + file.stat().st_size) > MAX_BYTES or (file.exists() and not file.is_file()):
                raise InputError(f"{path}: a sweep takes ordinary files of up to {MAX_BYTES:,} bytes. Give a part.")
            files[file.relative_to(path.parent).as_posix()] = file.read_bytes()
        listing = sorted((name, hashlib.sha256(content).hexdigest()) for name, content in files.items())
        return cls(files, hashlib.sha256(ascii(listing).encode()).hexdigest())

    def unpack(self, folder: Path) -> Path:
        """Write the file or folder into `folder`, and return its path there."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return folder / next(iter(self.files)).split("/")[0]


class ClassCopy(NamedTuple):
    """A class that was given as an object, as it was when the sweep began."""

    name: str
    pickled: bytes
    digest: str
    accepts_handles: bool
    """That mark is not kept on the class, and so is not in `pickled`."""
    python: tuple[int, int] = sys.version_info[:2]

    @classmethod
    def of(cls, given: GivenClass, at: Address) -> "ClassCopy | None":
        """Return None for a class that goes by its name: an installed one, or one with a file that cannot be copied."""
        from experiments.scenario.class_copies import fingerprint, is_installed, pickle_by_value

        module = sys.modules.get(given.cls.__module__)
        if is_loadable(given) and module and is_installed(module):
            return None
        try:
            return cls(str(given), pickle_by_value(given.cls), fingerprint(given.cls), is_safe_with_handles(given.cls))
        except Exception as error:  # Pickling runs the code of whatever the class refers to.
            if is_loadable(given):
                return None
            raise InputError(
                f"{dotted(at)}: {given.cls.__name__} cannot be sent to the workers: {error}. "
                "Let its constructor make such a thing, or put the class in a file and name it as file.py:Class."
            ) from error

    def unpacked(self) -> GivenClass:
        """Return the class, rebuilt in a worker."""
        if self.python != sys.version_info[:2]:
            wanted = ".".join(map(str, self.python))
            raise InputError(f"A worker needs Python {wanted} to run {self.name}. Install it, or use file.py:Class.")
        collect_as_usual()
        cls = pickle.loads(self.pickled)
        return GivenClass(self.name, accepts_handles(cls) if self.accepts_handles else cls)


class Inputs(NamedTuple):
    """All that a worker needs, besides a scenario, to run it."""

    parcels: dict[str, Parcel]
    """By their path where the sweep began."""
    classes: dict[Address, ClassCopy]
    """By the setting that holds them."""
    modules: dict[str, str | None]
    """The digests of plug-ins named as module:Class, by module."""

    def without(self, paths: tuple[str, ...]) -> "Inputs":
        """Return the inputs less the files at `paths`."""
        return self._replace(parcels={path: parcel for path, parcel in self.parcels.items() if path not in paths})

    def by_content(self, scenario: Scenario) -> Any:
        """Return the scenario's plain settings, with digests in the place of paths, classes and modules."""
        settings = plain(scenario)
        for at, copy in self.classes.items():
            put(settings, at, copy.digest)
        digests = {path: parcel.digest for path, parcel in self.parcels.items()}
        digests |= {module: f"{module} {digest}" for module, digest in self.modules.items() if digest}
        return renamed(settings, digests)

    @contextmanager
    def placed(self, scenario: Scenario) -> Iterator[tuple[Scenario, dict[str, str]]]:
        """Give the scenario as this machine can run it, and the original path of each file that had to be unpacked."""
        for module, digest in self.modules.items():
            if digest and _module_digest(module) != digest:
                raise InputError(f"The worker lacks the module {module}, or has another version. Use file.py:Class.")
        with ExitStack() as stack:
            moved = {}
            for path, parcel in self.parcels.items():
                if not _is_at(Path(path), parcel):
                    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="trustmeter-"))
                    moved[path] = str(parcel.unpack(Path(folder)))
            if moved or self.classes:
                settings = renamed(plain(scenario), moved)
                for at, copy in self.classes.items():
                    put(settings, at, copy.unpacked())
                scenario = msgspec.convert(settings, Scenario)
            yield scenario, {new: old for old, new in moved.items()}


class InputReader:
    """Captures the inputs of a sweep's scenarios. Each is captured once, so all points share one copy."""

    def __init__(self) -> None:
        self._parcels: dict[str, Parcel] = {}
        self._classes: dict[type, ClassCopy | None] = {}

    def inputs_of(self, scenario: Scenario) -> Inputs:
        """Return what the scenario names. Raises InputError if a file cannot be read or a class cannot be sent."""
        settings = plain(scenario)
        classes = {}
        for at, name in list(plugin_names(settings)):
            if isinstance(name, GivenClass) and (copy := self._copy_of(name, at)):
                classes[at] = copy
                put(settings, at, "")
        # An option may name a class too, which its plug-in loads.
        plugins = [match for match in map(_PLUGIN.fullmatch, _texts_in(settings)) if match]
        # A plug-in that is not there is refused when the point is checked, in words that name its setting.
        paths = [match["file"] for match in plugins if match["file"] and Path(match["file"]).is_file()]
        paths += filter(None, [*scenario.mobility.map_paths, scenario.field.path])
        modules = {match["module"]: _module_digest(match["module"]) for match in plugins if match["module"]}
        return Inputs({path: self._parcel_of(path) for path in paths}, classes, modules)

    def _copy_of(self, given: GivenClass, at: Address) -> ClassCopy | None:
        if given.cls not in self._classes:
            self._classes[given.cls] = ClassCopy.of(given, at)
        return self._classes[given.cls]

    def _parcel_of(self, path: str) -> Parcel:
        if path not in self._parcels:
            try:
                self._parcels[path] = Parcel.of(Path(path))
            except OSError as error:
                raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        return self._parcels[path]


def renamed(value: Any, names: Mapping[str, str]) -> Any:
    """Return plain data with each path or module of `names` replaced, where it stands alone or before `:Class`."""

    def rename(text: str) -> str:
        source = source_of(text)
        return names[source] + text.removeprefix(source) if source in names else names.get(text, str(text))

    return _rewritten(value, rename)


def _texts_in(value: Any) -> list[str]:
    texts: list[str] = []
    _rewritten(value, texts.append)
    return texts


def _rewritten(value: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(value, dict):
        return {change(name): _rewritten(item, change) for name, item in value.items()}
    if isinstance(value, list):
        return [_rewritten(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _is_at(path: Path, parcel: Parcel) -> bool:
    """Tell whether this machine has the same file at `path`. A plug-in that stays there finds the files beside it."""
    try:
        return Parcel.of(path).digest == parcel.digest
    except (OSError, InputError):
        return False


def _module_digest(module: str) -> str | None:
    """Return the digest of a module's file, or None if there is no such module."""
    try:
        spec = importlib.util.find_spec(module)
        return hashlib.sha256(Path(spec.origin).read_bytes()).hexdigest() if spec and spec.origin else None
    except Exception:  # Any text with a colon gets here, and finding a module runs its package's code.
        return None
