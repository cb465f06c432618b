"""What a constructor is given, for each way of writing one."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
import pytest

from experiments.scenario.constructors import build
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from p2p.behaviours.dropper import Dropper
from p2p.settings import Rules

RNG = np.random.default_rng(1)
RULES = Rules()


def built(cls, drop_rate=1.0, **options):
    scenario = load_scenario(None, {"drop_rate": drop_rate})
    return build(cls, "groups.0.options", scenario, options, {"rng": RNG, "rules": RULES}, ["rng"])


def recording(parameters):
    """Return a class with these parameters, whose instances keep what they got."""
    space = {"RNG": RNG}
    exec(f"class Mine:\n def __init__(self, {parameters}): vars(self).update(locals()); del self.self", space)
    return space["Mine"]


@pytest.mark.parametrize(
    ("parameters", "options", "expected"),
    [
        ("", {}, {}),
        ("rng", {}, {"rng": RNG}),
        ("g, size=2", {"size": 3}, {"g": RNG, "size": 3}),
        ("g, /", {}, {"g": RNG}),
        ("generator=None", {}, {"generator": RNG}),
        ("g=RNG.spawn(1)[0]", {}, {"g": RNG}),
        ("g, rules", {}, {"g": RNG, "rules": RULES}),
        ("*args, **kwargs", {"size": 3}, {"args": (RNG,), "kwargs": {"size": 3}}),
        ("rate=0.5", {}, {"rate": 0.5}),
        ("rate", {"rate": 0.2}, {"rate": 0.2}),
        ("rate: float | None = None", {}, {"rate": None}),
        ("rate: 'float | None' = None", {}, {"rate": None}),
        ("*, victim=None", {}, {"victim": None}),
        ("victim=None, rng=None", {}, {"victim": None, "rng": RNG}),
        ("rules", {}, {"rules": RULES}),
        ("rules, rate=0.5, *, rng", {}, {"rules": RULES, "rate": 0.5, "rng": RNG}),
        ("rng, rules='few'", {"rules": "many"}, {"rng": RNG, "rules": "many"}),
    ],
)
def test_a_constructor_gets_what_it_names_or_its_positional_form(parameters, options, expected):
    assert vars(built(recording(parameters), **options)) == expected


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("s, n, g", {"s": "S", "n": 7, "g": RNG}),
        ("rng, nodes", {"rng": RNG, "nodes": 7}),
        ("settings, radius=50, rng=None", {"settings": "S", "radius": 50, "rng": RNG}),
    ],
)
def test_a_longer_positional_form_applies_whole_or_not_at_all(parameters, expected):
    supplies = {"settings": "S", "nodes": 7, "rng": RNG}
    assert vars(build(recording(parameters), "", load_scenario(), {}, supplies, list(supplies))) == expected


class Bare(Dropper):
    pass


class Forwarding(Dropper):
    def __init__(self, *args, extra=1, **kwargs):
        super().__init__(*args, **kwargs)


class ByPosition(Bare):
    def __init__(self, *args):
        super().__init__(*args)


class ByKeyword(Forwarding):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)


class Renaming(Dropper):
    def __init__(self, g, **kwargs):
        super().__init__(g, **kwargs)


class Fixed(Dropper):
    def __init__(self, rng, **kwargs):
        super().__init__(rng, 0.1, **kwargs)


class Without(Dropper):
    def __init__(self, rng):
        super().__init__(rng, 0.1)


class Half(Dropper):
    def __init__(self, rng, rate=0.5):
        super().__init__(rng, rate)


class Declaring(Half):
    scenario_options: ClassVar = {"rate": "attackers.drop_rate"}


@pytest.mark.parametrize(
    ("cls", "by_default", "with_flag"),
    [
        *((cls, 1, 0.3) for cls in (Dropper, Bare, Forwarding, ByPosition, ByKeyword, Renaming, Declaring)),
        (Fixed, 0.1, 0.1),
        (Without, 0.1, 0.1),
        (Half, 0.5, 0.3),
    ],
)
def test_a_subclass_gets_the_declared_setting_if_it_takes_it(cls, by_default, with_flag):
    assert (built(cls).rate, built(cls, drop_rate=0.3).rate) == (by_default, with_flag)
    assert built(cls).rng is RNG


@pytest.mark.parametrize("cls", [Bare, Forwarding, ByKeyword, Half])
def test_an_option_wins_over_the_declared_setting(cls):
    assert built(cls, drop_rate=0.3, rate=0.7).rate == 0.7


def test_classes_without_a_written_constructor():
    class Part(Protocol):
        def work(self): ...

    class Mine(Part):
        pass

    @dataclass
    class Data:
        rules: Rules
        size: int = 2

    assert isinstance(built(Mine), Mine)
    assert built(Data, size=3) == Data(RULES, 3)


class Misdeclared(Dropper):
    scenario_options: ClassVar = {"rate": "attackers.rate"}


@pytest.mark.parametrize(
    ("cls", "options", "message"),
    [
        (Dropper, {"rat": 1}, "no option 'rat'. Did you mean 'rate'"),
        (Forwarding, {"rat": 1}, "no option 'rat'. Did you mean 'rate'"),
        (Dropper, {"rate": "high"}, "the option rate cannot be 'high'"),
        (Dropper, {"rate": 3}, "Dropper refuses its settings: rate must be a fraction"),
        (Dropper, {"rng": 3}, "gets its rng from the run"),
        (recording("size: int"), {}, "missing a required argument: 'size'.*gives it any of: rng, rules"),
        (Misdeclared, {}, "'attackers.rate', which is not a setting"),
    ],
)
def test_a_mistake_is_explained(cls, options, message):
    with pytest.raises(InputError, match=f"^groups.0.options: .*{message}"):
        built(cls, **options)


def test_a_bug_in_a_constructor_keeps_its_traceback():
    class Buggy:
        def __init__(self):
            len(1)

    with pytest.raises(TypeError):
        built(Buggy)
