"""The maps and plug-ins that a scenario names: read once, hashed by content, and sent to workers by content."""

import hashlib
import importlib.util
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain

MAX_BYTES = 1_000_000_000
_PLUGIN = re.compile(r"(?:(?P<file>.+\.py)|(?P<module>[\w.]+)):(?P<name>\w+)")


class Parcel(NamedTuple):
    """A file or a folder, as it was when the sweep began."""

    files: dict[str, bytes]
    """By their path from the folder that holds the file or folder."""
    digest: str

    @classmethod
    def of(cls, path: Path) -> "Parcel":
        inside = (Path(folder, name) for folder, _, names in os.walk(path, followlinks=True) for name in names)
        files, size = {}, 0
        for file in filter(Path.is_file, inside) if path.is_dir() else [path]:
            if (size := size + file.stat().st_size) > MAX_BYTES or (file.exists() and not file.is_file()):
                raise InputError(f"{path}: a sweep takes ordinary files of up to {MAX_BYTES:,} bytes. Give a part.")
            files[file.relative_to(path.parent).as_posix()] = file.read_bytes()
        listing = sorted((name, hashlib.sha256(content).hexdigest()) for name, content in files.items())
        return cls(files, hashlib.sha256(ascii(listing).encode()).hexdigest())


class Inputs(NamedTuple):
    parcels: dict[str, Parcel]
    """By their path where the sweep began."""
    modules: dict[str, str | None]
    """The digests of plug-ins named as module:Class. These do not travel: a worker must have them installed."""

    @classmethod
    def of(cls, scenario: Scenario, known: dict[str, Parcel]) -> "Inputs":
        """`known` holds what has been read, so that all points share one copy."""
        texts: list[str] = []
        _rewritten(plain(scenario), texts.append)
        plugins = [match for match in map(_PLUGIN.fullmatch, texts) if match]
        # A plug-in that is not there is refused when the point is checked, in words that name its setting.
        paths = [match["file"] for match in plugins if match["file"] and Path(match["file"]).is_file()]
        paths += filter(None, [scenario.mobility.map])
        for path in set(paths) - set(known):
            try:
                known[path] = Parcel.of(Path(path))
            except OSError as error:
                raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        modules = {match["module"]: _module_digest(match["module"]) for match in plugins if match["module"]}
        if "__main__" in modules:
            raise InputError("Workers cannot see a class of the main script. Put it in a file: file.py:Class.")
        return cls({path: known[path] for path in paths}, modules)

    def without(self, path: str | None) -> "Inputs":
        return self._replace(parcels={other: parcel for other, parcel in self.parcels.items() if other != path})

    def by_content(self, settings: Any) -> Any:
        """`settings` with digests in the place of paths and modules."""
        digests = {path: parcel.digest for path, parcel in self.parcels.items()}
        digests |= {module: f"{module} {digest}" for module, digest in self.modules.items() if digest}
        return renamed(plain(settings), digests)

    @contextmanager
    def placed(self, scenario: Scenario) -> Iterator[tuple[Scenario, dict[str, str]]]:
        """The scenario as this machine can run it, and the original path of each file that had to be unpacked."""
        for module, digest in self.modules.items():
            if digest and _module_digest(module) != digest:
                raise InputError(f"The worker lacks the module {module}, or has another version. Use file.py:Class.")
        with ExitStack() as stack:
            moved = {}
            for path, parcel in self.parcels.items():
                if not _is_at(Path(path), parcel):
                    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="trustmeter-")))
                    for name, content in parcel.files.items():
                        (folder / name).parent.mkdir(parents=True, exist_ok=True)
                        (folder / name).write_bytes(content)
                    moved[path] = str(folder / next(iter(parcel.files)).split("/")[0])
            here = msgspec.convert(renamed(plain(scenario), moved), Scenario) if moved else scenario
            yield here, {new: old for old, new in moved.items()}


def renamed(value: Any, names: dict[str, str]) -> Any:
    """Plain data with each path or module of `names` replaced, alone or before `:Class`."""

    def rename(text: str) -> str:
        source, _, name = text.rpartition(":")
        return f"{names[source]}:{name}" if source in names else names.get(text, text)

    return _rewritten(value, rename)


def _rewritten(value: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(value, dict):
        return {change(name): _rewritten(item, change) for name, item in value.items()}
    if isinstance(value, list):
        return [_rewritten(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _is_at(path: Path, parcel: Parcel) -> bool:
    """A plug-in that stays in its place still finds the files beside it."""
    try:
        return Parcel.of(path).digest == parcel.digest
    except (OSError, InputError):
        return False


def _module_digest(module: str) -> str | None:
    try:
        spec = importlib.util.find_spec(module)
        return hashlib.sha256(Path(spec.origin).read_bytes()).hexdigest() if spec and spec.origin else None
    except Exception:  # Any text with a colon gets here, and finding a module runs its package's code.
        return None
