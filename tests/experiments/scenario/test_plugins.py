from typing import Protocol

import pytest

from experiments.scenario.errors import InputError
from experiments.scenario.plugins import build, resolve

BUILT_IN = {"string": "io:StringIO", "unused": "no_such_module:Never"}
PLUGIN = """
from __future__ import annotations
from dataclasses import dataclass

@dataclass
class Mine:
    size: int
    speed: float = 1.0

    def __post_init__(self):
        if self.speed < 0:
            raise ValueError("speed must not be negative")

    def read(self): return "first"
    def close(self): pass

class Half:
    def read(self): pass
"""


class Reader(Protocol):
    def read(self): ...
    def close(self): ...


def find(name):
    return resolve(name, BUILT_IN, Reader, "trace.format")


@pytest.fixture
def plugin(tmp_path):
    path = tmp_path / "my plugin.py"
    path.write_text(PLUGIN)
    return path


def test_built_in_and_module_names():
    assert find("string").__name__ == "StringIO"
    assert find("io:BytesIO").__name__ == "BytesIO"


def test_a_file_is_loaded_once_and_again_after_an_edit(plugin):
    first = find(f"{plugin}:Mine")
    assert find(f"{plugin}:Mine") is first
    plugin.write_text(PLUGIN.replace("first", "later"))
    assert find(f"{plugin}:Mine")(1).read() == "later"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("strng", "Did you mean 'string'. Allowed: string, unused, or your own"),
        ("{}", "is not known"),
        ("{}:Mien", "no class 'Mien'. Did you mean 'Mine'. It defines: Half, Mine"),
        ("{}:Half", "not a Reader. Add these methods: close"),
        ("absent.py:Mine", "there is no file absent.py"),
        ("no_such_module:Mine", "cannot load no_such_module.*Install the module"),
        ("io:open", "no class 'open'"),
    ],
)
def test_wrong_names(plugin, name, expected):
    with pytest.raises(InputError, match=f"^trace.format: .*{expected}"):
        find(name.format(plugin))


@pytest.mark.parametrize("code", ["x = 1\ny = 1 / 0\n", "x = 1\ndef (\n"])
def test_a_broken_file_is_named_with_its_line(plugin, code):
    plugin.write_text(code)
    with pytest.raises(InputError, match=r"my plugin.py.*line 2"):
        find(f"{plugin}:Mine")


def test_build_passes_options_and_explains_wrong_ones(plugin):
    cls = find(f"{plugin}:Mine")
    assert vars(build(cls, "mobility.model", 3, speed=2.0)) == {"size": 3, "speed": 2.0}
    with pytest.raises(InputError, match=r"no option 'sped'. Did you mean 'speed'"):
        build(cls, "mobility.model", 3, sped=2.0)
    with pytest.raises(InputError, match=r"missing.*'size'"):
        build(cls, "mobility.model")
    with pytest.raises(InputError, match=r"^mobility.model: .*speed must not be negative"):
        build(cls, "mobility.model", 3, speed=-1)


def test_a_bug_in_a_constructor_keeps_its_traceback():
    class Buggy:
        def __init__(self):
            len(1)

    with pytest.raises(TypeError):
        build(Buggy, "mobility.model")
