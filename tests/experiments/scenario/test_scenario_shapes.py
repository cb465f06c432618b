"""The loader follows whatever the schema says: here one with lists, arrays of tables and free-form options."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import pytest
from msgspec import Meta, Struct

from experiments.scenario.dump import describe_settings, to_toml
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_with_origins


class Group(Struct, frozen=True):
    count: Annotated[int, Meta(ge=1)]
    speed: tuple[float, float] = (0.5, 1.5)
    area: Annotated[str, Meta(extra={"path": True})] | None = None

    def __post_init__(self):
        if self.speed[0] > self.speed[1]:
            raise ValueError("speed must be [lowest, highest].")


class Server(Struct, frozen=True):
    strict: bool = False
    bits: Literal[1024, 2048] = 2048
    scorers: tuple[str, ...] = ("a",)
    weights: dict[str, float] = {}
    options: dict[str, Any] = {}


class Shapes(Struct, frozen=True):
    server: Server = msgspec.field(default_factory=Server)
    groups: tuple[Group, ...] = ()


def load(source=None, overrides=None):
    return load_with_origins(source, overrides or {}, Shapes)[0]


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("strict", "True", True),
        ("bits", "1024", 1024),
        ("scorers", "a, b", ("a", "b")),
        ("scorers", '["a,b"]', ("a,b",)),
        ("scorers", "", ()),
        ("options.depth", "3", {"depth": 3}),
        ("options.label", "two words", {"label": "two words"}),
        ("options.day", "2020-01-01", {"day": "2020-01-01"}),
        ("options", "{a = 0.5}", {"a": 0.5}),
    ],
)
def test_text_is_read_by_the_type_of_its_setting(key, text, expected):
    assert getattr(load(None, {f"server.{key}": text}).server, key.split(".")[0]) == expected


def test_one_table_of_an_array_is_overridden_by_its_index():
    source = {"groups": [{"count": 1}, {"count": 2}]}
    assert load(source, {"groups.1.speed": "1,2"}).groups == (Group(1), Group(2, (1.0, 2.0)))
    assert source == {"groups": [{"count": 1}, {"count": 2}]}
    with pytest.raises(InputError, match=r"no \[\[groups\]\] number 2"):
        load(source, {"groups.2.count": 1})
    with pytest.raises(InputError, match=r"groups\.0\.count"):
        load(source, {"groups.count": 1})


@pytest.mark.parametrize(
    ("ending", "expected"),
    [
        ("count = 0", "line 10: groups.1.count cannot be 0. Allowed: a whole number, at least 1."),
        ("cuont = 1", "line 10: groups.1.cuont is not a setting. Did you mean groups.count?"),
        ("speed = [1, 2]", "line 9: groups.1.count is missing."),
        ("count = 1\nspeed = [2, 1]", "line 11: speed must be [lowest, highest]."),
        ("count = 1\nspeed = [\n1,\n'x']", "line 11: groups.1.speed.1 cannot be the text 'x'."),
        ("count = 1\n[server]\noptions.x = [nan]", "line 12: server.options.x.0 cannot be nan."),
        ("count = 1\n[server]\nweights.x = 'a'", "line 12: server.weights cannot be"),
    ],
)
def test_lines_are_found_past_multiline_values(tmp_path, ending, expected):
    path = tmp_path / "s.toml"
    path.write_text(
        f'[[groups]]\ncount = 1\narea = """\n[[groups]]\ncount = 0"""\nspeed = [\n1,\n2]\n[[groups]]\n{ending}'
    )
    with pytest.raises(InputError) as error:
        load(path)
    assert f"{path}, {expected}" in str(error.value)


def test_marked_paths_become_absolute_and_everything_round_trips():
    shapes = load({"groups": [{"count": 1, "area": "a.osm"}, {"count": 2}], "server": {"options": {"a b": [1]}}})
    assert shapes.groups[0].area == str(Path.cwd() / "a.osm")
    assert load(tomllib.loads(to_toml(shapes))) == shapes


def test_the_description_is_the_default_scenario():
    text = describe_settings(Shapes)
    assert load(tomllib.loads(text)) == Shapes()
    assert "# [[groups]]" in text
