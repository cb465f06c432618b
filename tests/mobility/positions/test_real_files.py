import csv

import numpy as np
import pytest

from mobility.traces.load import load_trace
from mobility.traces.settings import TraceSettings

FOLDERS = {name: name for name in ("one-movement", "ns2", "bonnmotion", "sumo-fcd", "gpx")}
FOLDERS["csv-latlon"] = "position-table"


def read(path):
    return load_trace(TraceSettings(path=str(path)))


@pytest.mark.parametrize("folder", FOLDERS)
def test_real_traces_load_without_a_flag_and_every_row_is_accounted_for(shared_data, folder):
    sources = csv.DictReader((shared_data / "SOURCES.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t")
    traces = [row for row in sources if row["file"].startswith(f"{folder}/") and row["ids"]]
    assert traces
    for row in traces:
        movement = read(shared_data / row["file"])
        assert (movement.format, len(movement.ids)) == (FOLDERS[folder], int(row["ids"]))
        # The waypoint formats gain a waypoint wherever a node rests or arrives.
        if folder not in ("ns2", "bonnmotion"):
            kept = sum(np.count_nonzero(~np.isnan(track.x)) for track in movement.paths.tracks)
            lost = sum(count for why, count in movement.mended.items() if "dropped" in why or "replaced" in why)
            # So does a station, at the end.
            stations = sum(count for why, count in movement.mended.items() if "stands there" in why)
            assert kept + lost - stations == int(row["rows"])


def test_one_scenario_in_two_formats(shared_data):
    bonn, ns2 = read(shared_data / "bonnmotion/rwp_10.movements.gz"), read(shared_data / "ns2/rwp_10.ns_movements")
    assert [(len(each.contacts), each.contacts.pair_count()) for each in (bonn, ns2)] == [(6, 5), (6, 5)]
    times = np.linspace(0, 599.9, 200)
    for node in range(10):
        np.testing.assert_allclose(np.add(bonn.paths.positions(node, times), 10), ns2.paths.positions(node, times))


def test_inet_has_the_contacts_that_fine_sampling_finds(shared_data):
    contacts = read(shared_data / "bonnmotion/inet_bonnmotion_scenario.movements").contacts
    assert (len(contacts), contacts.pair_count()) == (2941, 2277)
