"""The MCC over the nodes that met enough others, on a trace small enough to count by hand."""

import trustmeter


def test_a_node_is_judgeable_four_hours_after_it_meets_its_tenth_partner(tmp_path):
    early = [(60 * partner, 0, partner) for partner in range(1, 11)]
    late = [(5000 + 60 * partner, 11, partner) for partner in range(1, 11)]
    repeated = [(7000 + 60 * turn, 1, 2) for turn in range(20)]
    lines = [f"{time} CONN {a} {b} up\n{time + 30} CONN {a} {b} down\n" for time, a, b in early + late + repeated]
    trace = tmp_path / "meetings.txt"
    trace.write_text("".join(["0 CONN 3 4 up\n30 CONN 3 4 down\n", *lines, "21570 CONN 3 4 up\n21600 CONN 3 4 down\n"]))

    result = trustmeter.run({}, trace=trace, droppers=0, crypto="modelled", scorers="none")
    counts = dict(zip(result.mcc["time_s"], result.mcc["judgeable_nodes"], strict=True))
    assert [counts[hour * 3600] for hour in (0, 4, 5, 6)] == [0, 0, 1, 2]
    assert result.summary["judgeable"]["nodes"] == 2
    assert sum(result.summary["judgeable"]["confusion"].values()) == 2
