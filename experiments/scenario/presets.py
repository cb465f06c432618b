"""Lets a trust scheme bring its own defaults for other settings, so that `--scheme custody` selects a whole protocol.

A scheme's class lists them as `scenario_defaults = {"upload.handovers": 3}`. What the user has set wins. A file that
was written for another scheme may spell out every setting, though, so there a value counts only if it is not the usual
default.
"""

from collections.abc import Collection, Mapping
from operator import attrgetter
from typing import Any

from experiments.scenario.errors import InputError
from experiments.scenario.kinds import Address
from experiments.scenario.overrides import put
from experiments.scenario.schema import Scenario

_USUAL = Scenario()


def scheme_defaults(scenario: Scenario) -> Mapping[str, object]:
    """Return the defaults that the scenario's scheme brings, by `section.key`."""
    try:
        return getattr(scenario.scheme_class, "scenario_defaults", {})
    except InputError:  # A scenario can be read without its plug-ins. Running it names the missing one.
        return {}


def add_scheme_defaults(
    tables: dict[str, Any], scenario: Scenario, source: Mapping[str, Any], overridden: Collection[Address]
) -> bool:
    """Put the defaults of the scenario's scheme into its `tables`, and tell whether it has any.

    `source` holds the tables as they were before the overrides, and `overridden` the addresses of those.
    """
    defaults = scheme_defaults(scenario)
    source_names_scheme = value_at(source, ("trust", "scheme")) == scenario.trust.scheme
    for key, value in defaults.items():
        address = tuple(key.split("."))
        given = value_at(tables, address)
        is_override = address in overridden or address[:1] in overridden
        if given is None or not (is_override or source_names_scheme or given != attrgetter(key)(_USUAL)):
            put(tables, address, value)
    return bool(defaults)


def value_at(tables: Mapping[str, Any], address: Address) -> object:
    """Return the value that plain tables have at an address, or None."""
    value: object = tables
    for key in address:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value
