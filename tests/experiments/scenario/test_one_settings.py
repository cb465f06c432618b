import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import trustmeter
from experiments.engine.movement import movement_for
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.one_settings import from_one
from trustmeter.cli import main

DEFAULTS = r"""# The ONE reads this file first.
Scenario.endTime = 1.8k
Scenario.nrofHostGroups = 1
radio.transmitRange : 25
radio.transmitSpeed = 250k
Group.nrofInterfaces = 1
Group.interface1 = radio
Group.nrofHosts = 4
Group.movementModel = ShortestPathMapBasedMovement
Group.speed = 0.5, \
    1.5
Group.waitTime 0, 120
Group.router = EpidemicRouter
MovementModel.worldSize = 1k, 800
MapBasedMovement.nrofMapFiles = 2
MapBasedMovement.mapFile1 = data/roads.wkt
MapBasedMovement.mapFile2 = data/paths.wkt
"""


@pytest.fixture
def convert(tmp_path):
    """Give a function that converts settings which lie in a subfolder of the ONE's folder."""
    files = {
        "default_settings.txt": DEFAULTS,
        "data/roads.wkt": "LINESTRING (1000 5000, 1600 5000)",
        "data/paths.wkt": "LINESTRING (1600 5000, 1600 5400)",
        "data/links.txt": "0 CONN 0 1 up\n30 CONN 0 1 down\n40 CONN 1 2 up\n50 CONN 1 2 down\n",
        "data/messages.txt": "5 C M1 0 1 100\n",
        "data/walk7.txt": "0 10 0 100 0 100\n0 a 0 0\n0 b 20 0\n10 a 0 5\n10 b 20 5\n",
        "examples/own.txt": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)

    def convert(text, run=1):
        (tmp_path / "examples/own.txt").write_text(text)
        toml, notes = from_one([tmp_path / "examples/own.txt"], run)
        return load_scenario(tomllib.loads(toml)), "\n".join(notes)

    return convert


def test_the_command_prints_a_scenario_that_runs(tmp_path):
    result = CliRunner().invoke(main, ["settings", "--from-one", str(Path(__file__).with_name("one_settings.txt"))])
    assert "Left out: Scenario.name = demo" in result.stderr
    assert all(f"# {note}\n" in result.stdout for note in result.stderr.splitlines())
    (tmp_path / "demo.toml").write_text(result.stdout)
    scenario = load_scenario(tmp_path / "demo.toml")
    own = scenario.mobility
    assert (scenario.run.hours, own.model, own.speed_mps, own.pause_s) == (1, "random-waypoint", (0.5, 1.5), (0, 0))
    assert (own.width_m, own.height_m) == (500, 500)
    assert trustmeter.run(tmp_path / "demo.toml", crypto="modelled").summary["nodes"] == 20


def test_groups_take_the_defaults_and_walk_on_all_map_files(convert):
    scenario, notes = convert(
        "Scenario.nrofHostGroups = 3\nGroup2.groupID = c\nGroup2.speed = 3, 14\nGroup2.nrofHosts = 2\n"
        "Group3.nrofHosts = 1\nGroup3.movementModel = StationaryMovement\nGroup3.nodeLocation = 100, 50\n"
        "Group3.interface1 = far\nfar.transmitRange = 1k\nGroup4.nrofHosts = 9\n"
    )
    assert (scenario.run.nodes, scenario.run.hours, scenario.link.bit_rate) == (7, 0.5, 2e6)
    assert scenario.mobility.range_m == 25
    assert [(group.name, group.count, group.speed_mps, group.pause_s) for group in scenario.groups[:2]] == [
        ("group1", 4, (0.5, 1.5), (0, 120)),
        ("c", 2, (3, 14), (0, 120)),
    ]
    paths = movement_for(scenario).paths
    assert paths.bounds()[2:] == pytest.approx((1600, 5400))
    # The ONE counts from the map's upper left corner.
    x, y = paths.positions(6, [0, 1800])
    assert (x[0], y[0]) == (x[1], y[1]) == pytest.approx((1100, 5350), abs=5.1)
    for key in ("Left out: Group.router", "Left out: Group4.nrofHosts", "Approximated: far.transmitRange"):
        assert key in notes
    assert "speed" not in notes


@pytest.mark.parametrize(("run", "nodes", "seed"), [(1, 5, 1), (2, 10, 2), (3, 5, 3)])
def test_run_lists_go_in_step_and_wrap_around(convert, run, nodes, seed):
    scenario, notes = convert("Group.nrofHosts = [5; 10;]\nMovementModel.rngSeed = [1;2;3]", run)
    assert (scenario.run.nodes, scenario.run.seed) == (nodes, seed)
    assert "Group.nrofHosts: is a list of 2 runs" in notes


def test_external_movement_with_a_filled_in_path(convert):
    scenario, _ = convert(
        "Group.movementModel = ExternalMovement\nMovementModel.rngSeed = [7; 8]\n"
        "ExternalMovement.file = data/walk%%MovementModel.rngSeed%%.txt"
    )
    movement = movement_for(scenario)
    assert (movement.ids, len(movement.contacts)) == (("a", "b"), 1)


def test_connection_events_are_the_trace_and_messages_are_not(convert):
    scenario, notes = convert(
        "Events.nrof = 2\nEvents1.filePath = data/messages.txt\nEvents2.filePath = data/links.txt"
    )
    contacts = movement_for(scenario).contacts
    assert (contacts.end - contacts.start).tolist() == [30, 10]
    assert "Left out: Events1.filePath" in notes


def test_what_has_no_counterpart_still_moves_and_is_named(convert):
    scenario, notes = convert(
        "Group.movementModel = OwnMapMovement\nGroup.speed = 0, 2\nMapBasedMovement.nrofMapFiles = 1\n"
        "MapBasedMovement.mapFile1 = gone.wkt\nOdd.key = a\\u000a[run]"
    )
    assert (scenario.mobility.map, scenario.mobility.width_m, scenario.mobility.speed_mps) == (None, 1000, (0.1, 2))
    assert len(movement_for(scenario).ids) == 4
    for words in ("OwnMapMovement becomes street", "gone.wkt was not found", "a generated town", "Left out: Odd.key"):
        assert words in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nGroup.speed = 0,5, 1,5", "line 2: Group.speed .* 2 numbers"),
        ("Group.waitTime = 9, 1", "line 1: .*lowest and then the highest"),
        ("Group.nrofHosts = 2.5", "whole number"),
        ("Group.nrofHosts = 0", "needs a host"),
        ("Group.nrofHosts = %%No.key%%", "No.key has no plain value"),
        ("Group.movementModel = ExternalMovement", "lack ExternalMovement.file"),
        ("radio.transmitRange = 1M", "own.txt: gives no valid scenario.*range_m"),
        ("20 1 2\n", "has no settings of the ONE"),
    ],
)
def test_wrong_settings_are_refused_with_the_cause(convert, text, message):
    with pytest.raises(InputError, match=message):
        convert(text)
