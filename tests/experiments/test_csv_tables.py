import pytest

from experiments import csv_tables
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
