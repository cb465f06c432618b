"""Other people's files, through the command line and with no flag."""

import csv
import json
from pathlib import Path

import pytest

import trustmeter
from mobility.export.render import render
from tests.trustmeter.rig import assert_same_contacts, call, in_empty_folder, read  # noqa: F401
from trustmeter._output import write_lines

COMPANIONS = (".params", "DataS2.csv", "rfc9474.json")
OTHER_FOLDERS = ("readings",)
MAP_FOLDERS = ("wkt", "graphml", "geojson", "osm", "sumo-net")


@pytest.fixture(scope="module")
def sources(shared_data):
    with (shared_data / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if not row["file"].endswith(COMPANIONS)]
    return [row for row in rows if not row["file"].startswith(OTHER_FOLDERS)]


@pytest.fixture(scope="module")
def files(shared_data):
    found = [path for path in sorted(shared_data.glob("*/*")) if not path.name.endswith(COMPANIONS)]
    found = [path for path in found if path.parent.name not in OTHER_FOLDERS]
    assert len(found) >= 25
    return found


def test_every_trace_and_map_is_described(shared_data, files, sources):
    facts = {}
    for path in files:
        result = call("trace", "info", path, "--json")
        assert result.exit_code == 0, result.stderr
        facts[path] = json.loads(result.stdout)
        assert (facts[path]["kind"] == "map") == (path.parent.name in MAP_FOLDERS)
    for row in sources:
        found = facts[shared_data / row["file"]]
        # The ids of the upb traces include passers-by.
        if row["ids"] and not row["file"].startswith("upb/"):
            assert found["nodes"] == int(row["ids"]), row["file"]
        if row["contacts"]:
            assert (found["contacts"], found["pairs"]) == (int(row["contacts"]), int(row["pairs"]))
    assert facts[shared_data / "sociopatterns/tij_HT09.dat"]["warnings"] == []


def test_every_trace_reads_back_with_the_same_contacts(files):
    for path in (path for path in files if path.parent.name not in MAP_FOLDERS):
        original = read(path)
        targets = ["csv", "one-movement"] if original.paths else []
        for to in targets + (["contacts-csv", "one-conn"] if len(original.contacts) else []):
            write_lines(Path("out"), render(original, to).lines)
            assert_same_contacts(original, read("out"))


@pytest.mark.parametrize(
    ("flag", "name", "nodes"),
    [
        ("--trace", "haslemere/Kissler_DataS1.csv", 469),
        ("--trace", "one-movement/nccu_day11_SAT.csv", 115),
        ("--map", "graphml/piedmont.graphml", 100),
    ],
)
def test_a_swarm_runs_on_it(shared_data, flag, name, nodes):
    result = call("run", flag, shared_data / name, "--hours", 3, "--crypto", "modelled", "--no-report", "--out", "a")
    assert result.exit_code == 0, result.stderr
    summary = trustmeter.load("a").summary
    assert (summary["nodes"], summary["duration_s"]) == (nodes, 3 * 3600)
    assert summary["exchanges"] > 0
