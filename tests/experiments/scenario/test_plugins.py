import math
import sys
from typing import Protocol

import pytest

from experiments.scenario.errors import InputError
from experiments.scenario.plugins import resolve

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


def test_a_file_may_import_the_file_beside_it(plugin):
    plugin.with_name("beside_the_plugin.py").write_text(PLUGIN)
    plugin.write_text("from beside_the_plugin import Mine")
    assert find(f"{plugin}:Mine")(1).read() == "first"
    assert str(plugin.parent) not in sys.path
    del sys.modules["beside_the_plugin"]


def test_two_colons_run_only_what_the_class_needs(plugin):
    plugin.write_text(
        "import no_such_module\nfrom math import pi\nTURN = 2 * pi\nsize = no_such_module.size\n"
        "class Mine:\n    def read(self, size=1): return turns(size)\n    def close(self): pass\n"
        "result = print(1 / 0)\ndef turns(count): return count * TURN\nraise SystemExit\n"
    )
    assert find(f"{plugin}::Mine")().read(0.5) == math.pi


@pytest.mark.parametrize("name", ["__main__:Mine", "io:make.<locals>.Mine"])
def test_a_class_that_lived_in_another_process_is_explained(name):
    with pytest.raises(InputError, match=r"lived only in the notebook.*Give the class again.*file\.py:Mine"):
        find(name)
