"""Builds a plug-in, giving its constructor what it names.

A parameter takes its value from the first of these that has its name:

1. the user's *options*, such as `[exchange.options]`;
2. the class's `scenario_options`, which map parameters to a setting or a section: {"rate": "attackers.drop_rate"};
3. the *supplies* of the run, such as `rng`, `rules` and `setup`.

Each kind of plug-in also has a positional form, such as `Class(rng, **options)`. Its leading parameters get those
supplies whatever they are called, unless they are plainly meant for something else, as `rate=0.5` is.

A constructor with `*args` or `**kwargs` is taken to pass them on to its base class, and so has its parameters too.
"""

import inspect
import itertools
import re
import typing
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from inspect import Parameter
from operator import attrgetter
from types import MethodType
from typing import Any, NamedTuple

import msgspec

from experiments.scenario.errors import InputError
from experiments.scenario.plugins import did_you_mean
from experiments.scenario.schema import Scenario
from mobility.errors import MobilityError

_DEFAULT_SCENARIO = Scenario()
_PLAIN_TYPES = {"bool", "int", "float", "str", "list", "tuple", "dict", "set", "None", "Optional"}
_REFUSED_KEYWORD = re.compile(r"(multiple values for|unexpected) (?:keyword )?argument '(\w+)'")


class _Signature(NamedTuple):
    """A constructor's parameters, with those that it takes on behalf of its base classes."""

    parameters: dict[str, Parameter]
    owners: dict[str, type]
    """By parameter: the class in whose constructor it stands."""
    own: list[str]
    """The parameters that the first constructor names itself."""
    positional: list[str]
    takes_any_positional: bool
    takes_any_option: bool


def build(
    cls: type,
    setting: str,
    scenario: Scenario,
    options: Mapping[str, object],
    supplies: Mapping[str, object],
    positional_form: Sequence[str] = (),
    section: object = None,
) -> Any:
    """Return an instance of `cls`. `positional_form` names the supplies that its kind takes by position.

    `section` goes to a parameter `settings` that would otherwise have no value. Raises InputError, led by `setting`, if
    an option is unknown, missing or refused. Any other error in the constructor is a bug, and keeps its traceback.
    """
    signature = _signature_of(cls)
    declared = _declared_values(cls, setting, scenario)
    on_offer = {**supplies, **declared}
    _check_options(cls, setting, options, on_offer, positional_form)
    values = {
        name: on_offer[name]
        for name in signature.parameters
        if name in on_offer and name not in options and not (name in declared and _keeps_default(cls, name, on_offer))
    }
    surplus = []
    if _has_positional_form(signature, positional_form, supplies, {*on_offer, *options}):
        for name, supply in zip(signature.positional, positional_form, strict=False):
            if name != supply:
                values.pop(supply, None)  # A base class's parameter, which the constructor fills from this one.
                values[name] = supplies[supply]
        surplus = [supplies[supply] for supply in positional_form[len(signature.positional) :]]
    for name in signature.own:
        if name not in values and name not in options and signature.parameters[name].default is Parameter.empty:
            if name != "settings" or section is None:
                raise _cannot_build(cls, setting, f"missing a required argument: {name!r}.", on_offer)
            values[name] = section
    arguments = _take_positional(signature, values, len(positional_form))
    return _call(cls, setting, [*arguments, *surplus], values, options)


def takes(cls: type, parameter: str) -> bool:
    """Tell whether the constructor of `cls` has this parameter, so that a costly supply is made only if wanted."""
    return parameter in _signature_of(cls).parameters


def scenario_options(cls: type) -> Mapping[str, str]:
    """Return the settings that a class declares, by constructor parameter."""
    declared: Mapping[str, str] = getattr(cls, "scenario_options", {})
    return declared


def _declared_values(cls: type, setting: str, scenario: Scenario) -> dict[str, object]:
    values = {}
    for name, key in scenario_options(cls).items():
        try:
            values[name] = attrgetter(key)(scenario)
        except (AttributeError, TypeError):
            raise InputError(
                f"{setting}: {cls.__name__}.scenario_options names {key!r}, which is not a setting. "
                "`trustmeter settings` lists them all."
            ) from None
    return values


def _keeps_default(cls: type, name: str, values: Mapping[str, object]) -> bool:
    """Tell whether a declared setting is left out, which it can be only while the scenario does not change it.

    Then a subclass that gives the parameter a default of its own keeps that default.
    """
    if values[name] != attrgetter(scenario_options(cls)[name])(_DEFAULT_SCENARIO):
        return False
    signature = _signature_of(cls)
    default = signature.parameters[name].default
    if default is Parameter.empty or default is None:
        return False
    declarer = next(base for base in cls.__mro__ if "scenario_options" in vars(base))
    return signature.owners[name] not in declarer.__mro__ or default == values[name]


def _has_positional_form(
    signature: _Signature, form: Sequence[str], supplies: Mapping[str, object], taken: Collection[str]
) -> bool:
    """Tell whether each supply of `form` finds its place among the leading parameters. `taken` names have a value."""
    if len(signature.positional) < len(form) and not signature.takes_any_positional:
        return False
    return all(
        name == supply
        or (
            name not in taken
            and supply not in signature.own
            and _could_be(signature.parameters[name], supplies[supply])
        )
        for name, supply in zip(signature.positional, form, strict=False)
    )


def _could_be(parameter: Parameter, supply: object) -> bool:
    """Tell whether the default and the annotation of a parameter leave open that it is meant for `supply`."""
    is_number = isinstance(supply, int | float)
    if parameter.default is not Parameter.empty and parameter.default is not None:
        return isinstance(parameter.default, type(supply)) and not is_number
    return is_number or not _annotation_words(parameter) <= _PLAIN_TYPES


def _annotation_words(parameter: Parameter) -> set[str]:
    return set(re.findall(r"\w+", inspect.formatannotation(parameter.annotation)))


def _take_positional(signature: _Signature, values: dict[str, object], leading: int) -> list[object]:
    """Take out of `values` those that go by position: the `leading` ones, and any that cannot go by keyword."""
    parameters = [signature.parameters[name] for name in signature.positional]
    count = len(list(itertools.takewhile(values.__contains__, signature.positional[:leading])))
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind is Parameter.POSITIONAL_ONLY and parameter.name in values:
            count = max(count, place)
    return [values.pop(parameter.name, parameter.default) for parameter in parameters[:count]]


def _call(
    cls: type, setting: str, arguments: list[object], keywords: dict[str, object], options: Mapping[str, object]
) -> object:
    try:
        return cls(*arguments, **keywords, **options)
    except (InputError, MobilityError):
        raise
    except ValueError as error:
        raise InputError(f"{setting}: {cls.__name__} refuses its settings: {error}") from error
    except TypeError as error:
        # Only the call shows what becomes of `**kwargs`.
        if not (refused := _REFUSED_KEYWORD.search(str(error))):
            raise
        reason, name = refused.groups()
        if name in options and reason == "unexpected":
            raise _unknown_option(cls, setting, name) from error
        if name not in keywords or name in _signature_of(cls).own:
            raise
    # The constructor sets this parameter of its base class itself.
    return _call(cls, setting, arguments, {key: value for key, value in keywords.items() if key != name}, options)


def _check_options(
    cls: type, setting: str, options: Mapping[str, object], on_offer: Mapping[str, object], form: Sequence[str]
) -> None:
    """Refuse an option that the constructor lacks, that only the run can give, or that is not of its annotated type."""
    signature = _signature_of(cls)
    for name, value in options.items():
        parameter = signature.parameters.get(name)
        if name not in signature.own or parameter is None or parameter.kind is Parameter.POSITIONAL_ONLY:
            if not signature.takes_any_option:
                raise _unknown_option(cls, setting, name)
        elif _is_plain_data(parameter.annotation):
            try:
                msgspec.convert(value, parameter.annotation)
            except msgspec.ValidationError as error:
                raise InputError(f"{setting}: the option {name} cannot be {value!r}. {error}.") from error
        if parameter and name in on_offer:
            expects_supply = type(on_offer[name]).__name__ in _annotation_words(parameter) - _PLAIN_TYPES
            if expects_supply or (name, name) in zip(signature.positional, form, strict=False):
                raise InputError(f"{setting}: {cls.__name__} gets its {name} from the run. Leave that option out.")


def _is_plain_data(annotation: object) -> bool:
    """Tell whether an option of this type can come from a scenario file, and so can be checked here."""
    if parts := typing.get_args(annotation):
        return all(map(_is_plain_data, parts))
    return annotation in (bool, int, float, str, type(None), ...)


def _unknown_option(cls: type, setting: str, name: str) -> InputError:
    return _cannot_build(cls, setting, f"it has no option {name!r}.{did_you_mean(name, _signature_of(cls).parameters)}")


def _cannot_build(cls: type, setting: str, cause: str, on_offer: Collection[str] = ()) -> InputError:
    taken = ", ".join(_signature_of(cls).parameters) or "nothing"
    offer = f" The run gives it any of: {', '.join(on_offer)}. All else is an option." if on_offer else ""
    return InputError(f"{setting}: cannot build {cls.__name__}: {cause} It takes: {taken}.{offer}")


# A swarm builds the same few classes for every node.
@lru_cache(64)
def _signature_of(cls: type) -> _Signature:
    """Join the constructor's parameters with those of its bases, for as long as `*args` or `**kwargs` lead on."""
    parameters: dict[str, Parameter] = {}
    owners: dict[str, type] = {}
    positional: list[str] = []
    constructors = _constructors_of(cls)
    passes_args = passes_kwargs = True
    for owner, theirs in constructors:
        filled = len(positional)
        for place, parameter in enumerate(theirs):
            if parameter.name in parameters or parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
                continue
            by_position = passes_args and place >= filled and parameter.kind is not Parameter.KEYWORD_ONLY
            by_keyword = passes_kwargs and parameter.kind is not Parameter.POSITIONAL_ONLY
            if by_position:
                positional.append(parameter.name)
            if by_position or by_keyword:
                parameters[parameter.name] = (
                    parameter if by_keyword else parameter.replace(kind=Parameter.POSITIONAL_ONLY)
                )
                owners[parameter.name] = owner
        passes_args &= any(parameter.kind is Parameter.VAR_POSITIONAL for parameter in theirs)
        passes_kwargs &= any(parameter.kind is Parameter.VAR_KEYWORD for parameter in theirs)
    first_owner, first = constructors[0]
    own = [name for name, owner in owners.items() if owner is first_owner]
    takes_any_option = any(parameter.kind is Parameter.VAR_KEYWORD for parameter in first)
    return _Signature(parameters, owners, own, positional, passes_args, takes_any_option)


def _constructors_of(cls: type) -> list[tuple[type, list[Parameter]]]:
    """Return each class along the bases that has a constructor, with its parameters after `self`. It is never empty."""
    found = []
    for base in cls.__mro__:
        method = vars(base).get("__init__")
        # A protocol has a placeholder from `typing`, which takes nothing although it says `*args`.
        if inspect.isfunction(method) and method.__module__ != "typing":
            found.append((base, list(inspect.signature(MethodType(method, base)).parameters.values())))
    if found or isinstance(cls, type(typing.Protocol)):
        return found or [(cls, [])]
    try:  # A plain class takes nothing, and a struct or a named tuple takes its fields.
        return [(cls, list(inspect.signature(cls).parameters.values()))]
    except ValueError:  # A class written in C may have no signature.
        return [(cls, [Parameter("args", Parameter.VAR_POSITIONAL), Parameter("options", Parameter.VAR_KEYWORD)])]
