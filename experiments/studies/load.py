"""Find a study by name or file, and check its settings."""

import difflib
import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, cast

from msgspec import inspect as types

from experiments.results.tables import Table
from experiments.scenario.check import SettingError, convert, unknown_key
from experiments.scenario.errors import InputError
from experiments.scenario.flags import key_of
from experiments.scenario.kinds import Address, child, kind_of
from experiments.scenario.origins import Origins
from experiments.scenario.overrides import find, from_text, put
from experiments.scenario.source import lines_of, parse, read_text
from experiments.scenario.values import anchor, plain
from experiments.studies import names, shipped_file
from experiments.studies.context import Context
from experiments.studies.findings import Findings
from experiments.studies.settings import FORMAT_VERSION, StudySettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study(Protocol):
    """What a study's `study.py` defines."""

    Settings: type[StudySettings]

    def measure(self, settings: Any, context: Context) -> Findings: ...

    def draw(self, settings: Any, tables: Mapping[str, Table]) -> "dict[str, Figure]": ...


class Loaded(NamedTuple):
    study: Study
    settings: StudySettings


def study_file(source: str | os.PathLike[str]) -> Path:
    """A shipped study's name wins over a file of that name, as results often go to a folder so named."""
    text = os.fspath(source)
    if isinstance(source, str) and text.lower() in names():
        return shipped_file(text.lower())
    if not os.path.lexists(text) and not Path(text).suffix:
        raise InputError(f"{_no_such_study(text)} Or give the path of a study file.")
    if not os.path.lexists(text) or os.path.isdir(text):  # noqa: PTH112
        raise InputError(f"{text} is not a file. Give the path of a study file, or one of: {', '.join(names())}.")
    return Path(text)


def load_study(
    source: str | os.PathLike[str], quick: bool = False, overrides: Mapping[str, Any] | None = None
) -> Loaded:
    """The study and its settings: the file, then its [quick] table if asked for, then `overrides` by dotted key."""
    path = study_file(source)
    text = read_text(path)
    tables = parse(text, path)
    origins = Origins(path, text)
    try:
        study = _study_named_in(tables, path)
        root = kind_of(study.Settings)
        overlay = tables.pop("quick", None)
        if overlay is None and quick:
            raise InputError(f"{path} has no [quick] table. Add one, or leave out --quick.")
        tables = anchor(tables, root, path.parent)
        convert(tables, study.Settings)
        if overlay is not None:
            # Checked even when unused, so that no misspelt key lies in wait.
            small = _with_quick(tables, overlay, study, origins)
            tables = small if quick else tables
        for name, given in (overrides or {}).items():
            address, kind = _setting(name, root)
            if address in (("study",), ("format_version",)):
                raise InputError(f"{name} cannot be set. Name another study or file instead.")
            origins.overrides[address] = name
            value = from_text(given, kind) if isinstance(given, str) else plain(given)
            put(tables, address, anchor(value, kind, Path(), address))
        return Loaded(study, convert(tables, study.Settings))
    except SettingError as error:
        raise InputError(origins.locate(str(error), error.address)) from None


def _setting(name: str, root: types.Type) -> tuple[Address, types.Type]:
    """As `find`, which would take a key such as `nodes` for the flag of a run."""
    if name == "--seeds" or key_of(name) != name:
        key = name.removeprefix("--").replace("-", "_")
        if (kind := child(root, key)) is None:
            raise unknown_key((key,), root)
        return (key,), kind
    return find(name, root)


def _study_named_in(tables: dict[str, Any], path: Path) -> Study:
    version = tables.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise SettingError(
            ("format_version",),
            f"format_version is {version}, and this TrustMeter reads studies up to {FORMAT_VERSION}. "
            "Upgrade TrustMeter.",
        )
    if "study" not in tables:
        raise InputError(
            f'{path} has no study = "NAME" at its top. Start from a copy: trustmeter reproduce NAME --show > my.toml. '
            f"The studies are: {', '.join(names())}."
        )
    if tables["study"] not in names():
        raise SettingError(("study",), _no_such_study(str(tables["study"])))
    return cast(Study, importlib.import_module(f"experiments.studies.{tables['study']}.study"))


def _with_quick(tables: dict[str, Any], overlay: object, study: Study, origins: Origins) -> dict[str, Any]:
    if not isinstance(overlay, dict) or overlay.keys() & {"study", "format_version"}:
        raise SettingError(("quick",), "quick must be a table of settings, other than study and format_version.")
    try:
        small = merged(tables, anchor(overlay, kind_of(study.Settings), (origins.path or Path()).parent))
        convert(small, study.Settings)
    except SettingError as error:
        lines = lines_of(origins.text)
        at: Address = ("quick", *error.address)
        while at not in lines:
            at = at[:-1]
        raise InputError(f"{origins.path}, line {lines[at]}: in [quick], {error}") from None
    return small


def merged(base: dict[str, Any], overlay: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged, and anything else is replaced."""
    return base | {
        key: merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in overlay.items()
    }


def _no_such_study(name: str) -> str:
    nearest = difflib.get_close_matches(name.lower(), names(), n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    return f"There is no study named {name!r}.{hint} The studies are: {', '.join(names())}."
