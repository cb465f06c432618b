import tomllib
from pathlib import Path

import numpy as np
import pytest

from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.sweep.axes import Axis
from experiments.sweep.grid import load_grid


@pytest.mark.parametrize(
    ("name", "given", "values", "labels"),
    [
        ("droppers", " 1, 2 ", [1, 2], [1, 2]),
        ("--drop-rate", "0.50,1", [0.5, 1], [0.5, 1]),
        ("droppers", np.arange(2), [0, 1], [0, 1]),
        ("trust.quarantine", "on,false", [True, False], [True, False]),
        ("scorers", "none,[beta,raw]", [["none"], ["beta", "raw"]], ["none", "beta,raw"]),
        ("mobility.speed_mps", "[0.5, 1],[1,2]", [[0.5, 1], [1, 2]], ["0.5,1", "1,2"]),
        ("trace", '"a,b.csv",ann\'s[1].csv', ["/d/a,b.csv", "/d/ann's[1].csv"], ["a,b.csv", "ann's[1].csv"]),
        ("trace", [Path("a,b.csv")], ["/d/a,b.csv"], ["a,b.csv"]),
        ("strategy", "own.py:Own", ["/d/own.py:Own"], ["own.py:Own"]),
    ],
)
def test_values_are_read_by_their_settings_type(name, given, values, labels):
    axis = Axis.of(name, given, Path("/d"))
    assert (axis.values, axis.labels) == (values, labels)


def test_the_grid_is_full_and_the_last_setting_changes_fastest():
    grid = load_grid(None, {"seed": 7}, {"droppers": "1,2", "range": "5,10,20"}, 3)
    found = [(scenario.attackers.droppers, scenario.mobility.range_m) for scenario in grid.scenarios]
    assert found == [(1, 5), (1, 10), (1, 20), (2, 5), (2, 10), (2, 20)]
    assert list(grid.seeds) == [7, 8, 9]


def test_a_varied_seed_lists_the_seeds():
    grid = load_grid(None, {}, {"seed": "9,3"}, None)
    assert (grid.seeds, grid.varied, len(grid.scenarios)) == ([9, 3], {}, 1)


@pytest.mark.parametrize(
    ("source", "flags", "expected"),
    [
        (None, {}, ("modelled", ())),
        (None, {"--crypto": "real", "--scorers": "beta"}, ("real", ("beta",))),
        ({"run": {"crypto": "real"}, "scoring": {"scorers": ["raw"]}}, {}, ("real", ("raw",))),
    ],
)
def test_crypto_is_modelled_and_scorers_are_off_unless_asked_for(source, flags, expected):
    [scenario] = load_grid(source, flags, {}, 1).scenarios
    assert (scenario.run.crypto, scenario.scoring.chosen) == expected


def test_flags_override_the_sweep_table_and_the_saved_file_gives_the_same_grid(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(
        '[sweep]\nseeds = 4\n[sweep.vary]\ndroppers = [1, 2]\ntrust.alpha = [0.1, 0.5]\nrange = [5, 6]\nmap = ["m.wkt"]'
    )
    grid = load_grid(path, {"--range": "30"}, {"droppers": "3"}, None)
    assert grid.varied == {"droppers": [3], "trust.alpha": [0.1, 0.5], "map": ["m.wkt"]}
    assert grid.warnings == ["--range replaces the values of range in [sweep]."]
    assert {scenario.mobility.map for scenario in grid.scenarios} == {str(tmp_path / "m.wkt")}
    again = load_grid(tomllib.loads(grid.to_toml()), {}, {}, None)
    assert (again.scenarios, list(again.seeds)) == (grid.scenarios, [1, 2, 3, 4])
    assert load_scenario(path) == load_scenario()


def test_varying_a_scorer_that_is_off_is_pointed_out():
    assert "scorers are off" in load_grid(None, {}, {"scoring.cell_m": "100,200"}, 1).warnings[0]


@pytest.mark.parametrize(
    ("flags", "vary", "seeds", "expected"),
    [
        ({}, {"dropers": "1,2"}, 1, "Did you mean attackers.droppers"),
        ({}, {"drop-rate": "0.5,2"}, 1, "At drop-rate=2: attackers.drop_rate cannot be 2"),
        ({}, {"drop-rate": "1,1.0"}, 1, "the value 1 twice"),
        ({}, {"trace": "a.csv,./a.csv"}, 1, "twice"),
        ({}, {"droppers": "1,,2"}, 1, "empty value"),
        ({}, {"droppers": ""}, 1, "needs 1 to"),
        ({}, {"droppers": 3}, 1, "needs a list"),
        ({}, {"droppers": range(10**12)}, 1, "needs 1 to"),
        ({}, {"scorers": "[beta,raw"}, 1, "not closed"),
        ({}, {"droppers": "1", "attackers.droppers": "2"}, 1, "varied twice"),
        ({"--droppers": "3"}, {"droppers": "1,2"}, 1, "both varied and set by --droppers"),
        ({}, {"seed": "1,2"}, 2, "Keep one"),
        ({}, {"seed": "1,x"}, None, "seeds cannot be"),
        ({"--seed": "4"}, {}, [1, 2], "Keep one"),
        ({"--seed": str(2**63 - 1)}, {}, 2, "64 bits"),
        ({}, {}, 0, "seeds cannot be 0"),
        ({}, {}, True, "seeds cannot be True"),
        ({}, {}, 10**30, "the limits are"),
        ({}, dict.fromkeys(("nodes", "range", "hours"), range(1, 1000)), 1, "997,002,999 points"),
    ],
)
def test_a_bad_grid_is_refused(flags, vary, seeds, expected):
    with pytest.raises(InputError, match=expected):
        load_grid(None, flags, vary, seeds)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[sweep]\n\nseeds = -1", "line 3: seeds cannot be -1"),
        ("[sweep.vary]\nnodes = [1]\nnodez = [1]", "line 3: nodez is not a setting"),
        ("[sweep]\ndroppers = 3", "line 2: droppers needs a list"),
        ("sweep = 3", "line 1: sweep must be a table"),
    ],
)
def test_a_mistake_in_the_table_gets_its_line(text, expected, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=expected):
        load_grid(tmp_path / "s.toml", {}, {}, None)
