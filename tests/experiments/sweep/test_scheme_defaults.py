"""A scheme's own defaults reach each point of a sweep as they reach a run, and survive the saved scenario."""

import tomllib

import pytest

import trustmeter
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.sweep.grid import load_grid, points_of

QUICK = {"crypto": "modelled", "scorers": "none"}
SOURCES = [
    {},
    {"trust": {"scheme": "custody"}},
    {"exchange": {"strategy": "random-fair"}},
    {"exchange": {"strategy": "realistic"}, "upload": {"handovers": 2}},
    {"trust": {"scheme": "custody"}, "exchange": {"strategy": "random-fair"}},
]
GRIDS = [
    ({}, {"scheme": ["trustmeter", "custody"]}),
    ({}, {"scheme": ["custody", "flow"]}),
    ({"strategy": "random-fair"}, {"scheme": ["trustmeter", "custody"]}),
    ({"strategy": "random-fair", "upload.handovers": 0}, {"scheme": ["custody", "trustmeter"]}),
    ({}, {"scheme": ["trustmeter", "custody"], "strategy": ["random-fair", "mix"]}),
    ({"scheme": "custody"}, {"droppers": [1, 2]}),
    ({"scheme": "custody", "strategy": "random-fair"}, {"droppers": [1, 2]}),
    ({}, {"droppers": [1, 2]}),
]


@pytest.mark.parametrize("source", SOURCES)
def test_each_point_is_the_scenario_of_a_run_and_is_saved_as_that(source):
    for flags, vary in GRIDS:
        grid = load_grid(source, flags, vary, 1)
        assert grid.scenarios == [load_scenario(source, QUICK | flags | point) for point in points_of(vary)]
        saved = tomllib.loads(grid.to_toml())
        again = load_grid(saved, {}, {}, None)
        assert again.scenarios == grid.scenarios
        assert again.to_toml() == grid.to_toml()
        assert load_scenario(saved) == grid.scenarios[0]


def test_a_flag_wins_over_what_the_saved_sweep_keeps():
    saved = load_grid(None, {"strategy": "random-fair"}, {"scheme": "trustmeter,custody"}, 1).to_toml()
    again = load_grid(tomllib.loads(saved), {"strategy": "realistic"}, {}, None)
    assert [scenario.exchange.strategy for scenario in again.scenarios] == ["realistic", "realistic"]


@pytest.mark.parametrize(("keep", "message"), [(3, "list of settings"), (["exchange.stratgy"], "stratgy")])
def test_a_wrong_keep_is_refused(keep, message):
    with pytest.raises(InputError, match=message):
        load_grid({"sweep": {"keep": keep}}, {}, {}, 1)


def test_a_sweep_over_schemes_gives_the_figures_of_single_runs(tmp_path):
    flags = QUICK | {
        "nodes": 8,
        "hours": 3,
        "droppers": 1,
        "range": 100,
    }
    flags["settings"] = {"privacy.learning": True, "privacy.learning_rounds": 1}
    swept = trustmeter.sweep(
        vary={"scheme": "custody,trustmeter"}, seeds=1, jobs=1, out=tmp_path, report=False, **flags
    )
    assert len(swept.rows("runs")) == 2
    for row in swept.rows("runs"):
        summary = trustmeter.run(scheme=row["scheme"], **flags).summary
        assert row["readings.delivered"] == summary["readings"]["delivered"]
        best = summary["privacy"]["curious_server"]["named_by_best"]
        assert row["privacy.curious_server.named_by_best"] == pytest.approx(best)
