"""Builds a checked scenario from a file or a mapping, and from the overrides that are laid over it.

The source is read into plain tables, each override is put into them, and only then are they checked against the schema.
So a flag, a file and a Python value all pass the same checks and get the same messages.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from experiments.scenario.check import Schema, SettingError, convert
from experiments.scenario.class_names import name_classes
from experiments.scenario.errors import InputError
from experiments.scenario.kinds import dotted, kind_of
from experiments.scenario.origins import Origins
from experiments.scenario.overrides import find, from_text, put
from experiments.scenario.presets import add_scheme_defaults
from experiments.scenario.schema import FORMAT_VERSION, Scenario
from experiments.scenario.source import parse, read_text
from experiments.scenario.values import anchor, plain

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Scenario | None


def load_scenario(source: Source = None, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Return the scenario in `source`, changed by `overrides`, whose keys are flag names or `section.key`.

    An override given as text is read by its setting's type. One given as None brings the default back. Raises
    InputError for any wrong setting.
    """
    return load_with_origins(source, overrides or {}, Scenario)[0]


def load_with_origins(source: Source, overrides: Mapping[str, Any], schema: type[Schema]) -> tuple[Schema, Origins]:
    """Return the scenario and where each setting came from, for mistakes that only show once the run is set up."""
    return lay_over(*read_source(source, schema), overrides, schema)


def read_source(source: Source, schema: type) -> tuple[dict[str, Any], Origins]:
    """Return the settings as plain tables, not yet checked. A [sweep] table is no setting, and goes to the origins."""
    tables, origins = _read(source)
    origins.sweep = tables.pop("sweep", None)
    try:
        _check_version(tables)
        return anchor(name_classes(tables), kind_of(schema), origins.folder), origins
    except SettingError as error:
        raise InputError(origins.locate(str(error), error.address)) from None


def lay_over(
    tables: dict[str, Any], origins: Origins, overrides: Mapping[str, Any], schema: type[Schema]
) -> tuple[Schema, Origins]:
    """Return the checked scenario that `overrides` make of `tables`, and the origins of its settings.

    The arguments are left as they are, so that one source can serve many scenarios.
    """
    root = kind_of(schema)
    source = tables
    tables = plain(source)
    origins = replace(origins, overrides={})
    # Sorted by depth, so that a whole section never wipes out one of its keys given beside it.
    found = sorted(((*find(name, root), name) for name in overrides), key=lambda entry: len(entry[0]))
    try:
        for address, kind, name in found:
            if address in origins.overrides:
                twice = f"as {origins.overrides[address]} and as {name}"
                raise InputError(f"{dotted(address)} is given twice, {twice}. Keep one.")
            origins.overrides[address] = name
            value = plain(overrides[name])
            value = from_text(value, kind) if isinstance(value, str) else value
            put(tables, address, anchor(name_classes(value, address), kind, Path(), address))
        _check_version(tables)
        scenario = convert(tables, schema)
        if isinstance(scenario, Scenario) and add_scheme_defaults(tables, scenario, source, origins.overrides):
            return convert(tables, schema), origins
        return scenario, origins
    except SettingError as error:
        raise InputError(origins.locate(str(error), error.address)) from None


def _read(source: object) -> tuple[dict[str, Any], Origins]:
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        text = read_text(path)
        return parse(text, path), Origins(path, text)
    # A Scenario goes through the checks too, because a struct's constructor ignores the bounds.
    tables = {} if source is None else plain(source)
    if not isinstance(tables, dict):
        raise InputError(f"A scenario is a path, a mapping of sections or a Scenario, not {type(source).__name__}.")
    return tables, Origins()


def _check_version(tables: dict[str, Any]) -> None:
    """Refuse a newer format. This comes before the other checks, since its unknown keys are not the user's mistake."""
    version = tables.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise SettingError(
            ("format_version",),
            f"format_version is {version}, and this TrustMeter reads scenarios up to {FORMAT_VERSION}. "
            "Upgrade TrustMeter.",
        )
