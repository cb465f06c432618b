"""Find a study by name or file, and read its settings.

The settings come in three layers, each over the one before: the file, its [quick] table if that is asked for, and the
caller's overrides. A mistake is reported with the line or flag that made it.
"""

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

    # `settings` is an instance of the study's own `Settings`, which a protocol for a module cannot express.
    def measure(self, settings: Any, context: Context) -> Findings: ...

    def draw(self, settings: Any, tables: Mapping[str, Table]) -> "dict[str, Figure]": ...


class LoadedStudy(NamedTuple):
    """A study's code, and the checked settings to run it with."""

    study: Study
    settings: StudySettings


def study_file(source: str | os.PathLike[str]) -> Path:
    """Return the study file that a name or path stands for, or raise InputError.

    A shipped study's name wins over a file of that name, as results often go to a folder so named.
    """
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
) -> LoadedStudy:
    """Read a study file and import the study that it names. `overrides` are by dotted key. Raises InputError."""
    path = study_file(source)
    text = read_text(path)
    tables = parse(text, path)
    origins = Origins(path, text)
    try:
        study = _import_study(tables, path)
        root = kind_of(study.Settings)
        quick_table = tables.pop("quick", None)
        if quick_table is None and quick:
            raise InputError(f"{path} has no [quick] table. Add one, or leave out --quick.")
        tables = anchor(tables, root, path.parent)
        convert(tables, study.Settings)
        if quick_table is not None:
            # It is checked even when unused, so that a misspelt key shows at once.
            with_quick = _apply_quick(tables, quick_table, study, origins)
            if quick:
                tables = with_quick
        for name, given in (overrides or {}).items():
            address, kind = _find_setting(name, root)
            if address in (("study",), ("format_version",)):
                raise InputError(f"{name} cannot be set. Name another study or file instead.")
            origins.overrides[address] = name
            value = from_text(given, kind) if isinstance(given, str) else plain(given)
            put(tables, address, anchor(value, kind, Path(), address))
        return LoadedStudy(study, convert(tables, study.Settings))
    except SettingError as error:
        raise InputError(origins.locate(str(error), error.address)) from None


def _find_setting(name: str, root: types.Type) -> tuple[Address, types.Type]:
    """Return the address and type of the setting that an override names.

    `find` alone would take a study's own key, such as `nodes`, for the flag of a run.
    """
    if name == "--seeds" or key_of(name) != name:
        key = name.removeprefix("--").replace("-", "_")
        if (kind := child(root, key)) is None:
            raise unknown_key((key,), root)
        return (key,), kind
    return find(name, root)


def _import_study(tables: dict[str, Any], path: Path) -> Study:
    """Check a file's `format_version` and `study` keys, and import that study's module."""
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


def _apply_quick(tables: dict[str, Any], overlay: object, study: Study, origins: Origins) -> dict[str, Any]:
    """Lay the [quick] table over the rest of the file, and check the result."""
    if not isinstance(overlay, dict) or overlay.keys() & {"study", "format_version"}:
        raise SettingError(("quick",), "quick must be a table of settings, other than study and format_version.")
    try:
        folder = (origins.path or Path()).parent
        with_quick = merged(tables, anchor(overlay, kind_of(study.Settings), folder))
        convert(with_quick, study.Settings)
    except SettingError as error:
        # Name the key's own line, or else that of the nearest table around it.
        lines = lines_of(origins.text)
        at: Address = ("quick", *error.address)
        while at not in lines:
            at = at[:-1]
        raise InputError(f"{origins.path}, line {lines[at]}: in [quick], {error}") from None
    return with_quick


def merged(base: dict[str, Any], overlay: dict[str, Any]) -> dict[str, Any]:
    """Return `base` with `overlay` laid over it: tables are merged key by key, and anything else is replaced."""
    result = dict(base)
    for key, value in overlay.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            result[key] = merged(base[key], value)
        else:
            result[key] = value
    return result


def _no_such_study(name: str) -> str:
    nearest = difflib.get_close_matches(name.lower(), names(), n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    return f"There is no study named {name!r}.{hint} The studies are: {', '.join(names())}."
