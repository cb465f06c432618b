import numpy as np
import pytest

from experiments.results import csv_tables
from mobility.files.members import open_bundle
from mobility.files.table import read_table


@pytest.mark.parametrize("name", ["#7", "# x", "%x", "%", "//x", "```", "#N/A", "=A1", "a,b", "Zoë"])
@pytest.mark.parametrize("others", [["1", "2"], ["ann", "bob"], []])
def test_an_id_that_begins_like_a_comment_stays_a_row(tmp_path, name, others):
    ids = [name, *others, name]
    table = {"node": ids, "level": list(range(len(ids)))}
    csv_tables.write_table(path := tmp_path / "t.csv", table)
    assert csv_tables.read_table(path, {"level": "integer"}) == table
    names, codes = read_table(open_bundle(path).members[0]).column(0).labels()
    assert [names[code] for code in codes] == ids


@pytest.mark.parametrize(
    ("column", "kind", "cells"),
    [
        (np.array([-0.0, 1 / 3, 1e22, -np.inf, 150.0]), "number", ["0", "0.333333333333", "1e+22", "-inf", "150"]),
        (np.array([0.5, np.nan]), "number", ["0.5", '""']),
        (np.array([True, False, True]), "boolean", ["true", "false", "true"]),
        (np.array([1, 0, 1]), "integer", ["1", "0", "1"]),
        ([1, None], "integer", ["1", '""']),
        ([1, True, 1.0], "text", ["1", "true", "1"]),
        (np.array(["=a", "b", "=a"], dtype=object), "text", ["'=a", "b", "'=a"]),
    ],
)
def test_each_kind_of_column_is_written_by_the_same_rules(tmp_path, column, kind, cells):
    csv_tables.write_table(path := tmp_path / "t.csv", {"x": column})
    assert path.read_text().splitlines() == ["x", *cells]
    assert csv_tables.column_type(column) == kind
