import pytest

from mobility.errors import MobilityError
from mobility.files.numbers import numbers
from mobility.files.table import read_table
from tests.mobility.files.test_table import member
from tests.mobility.positions.samples import load

WALK = "id,time,x,y\nann,0,500,1\nann,30000,7002.5,1000.5\nbob,0,500,1\nbob,30000,7002.5,2000\n"


@pytest.mark.parametrize(
    "rows",
    [
        ["Total,60000,15005.0,3002.5"],
        ["GRAND TOTAL,1,2,3"],
        ["Sum,60000,15005,3002.5", "Mean,15000,3751.25,750.63", "Count,4,4,4"],
        ["bob Total,30000,7502.5,2001", "Grand Total,60000,15005,3002.5"],
        ["Total,60000,15005,3002.5", "(4 rows)"],
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_totals_are_no_node(tmp_path, rows, delimiter):
    movement = load(tmp_path, (WALK + "\n".join(rows)).replace(",", delimiter))
    assert (movement.ids, movement.duration_s) == (("ann", "bob"), 30000)
    assert movement.mended["totals row skipped"] == len(rows)


def test_a_label_may_stand_in_any_column_and_a_subtotal_in_any_row():
    table = read_table(member("t,id,x\n1,ann,5\n2,ann,6\n3,Subtotal,11\n4,bob,7\n7,Total,18\n"))
    assert list(table.column(1)) == ["ann", "ann", "bob"]


@pytest.mark.parametrize("rows", ["Sum,10,3,4\n", "Max,10,3,4\n", "Total,0,3,4\nann,9,9,9\nTotal,10,3,4\n"])
def test_a_person_may_have_the_name_of_a_total(rows):
    assert len(read_table(member(WALK + rows))) == 4 + rows.count("\n")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("t;x\n0;1.500,5\n9.000;2\n", [0, 9000]),
        ("t;x\n900;12,5\n9.000;2\n", [900, 9000]),
        ("t\tx\n0\t1.500,5\n9.000\t2\n", [0, 9000]),
        ('t,x\n0,"1.500,5"\n9.000,2\n', [0, 9000]),
        ("t;x\n0;1.500.000\n9.000;2\n", [0, 9000]),
        ("t;x\n0;1,500.5\n9,000;2\n", [0, 9000]),
        ("t\tx\n0\t12,5\n9,125\t2\n", [0, 9.125]),
        ("t;x\n900;12.5\n9.125;2\n", [900, 9.125]),
        ("t;x\n0.5;1.500,5\n9.125;2\n", [0.5, 9.125]),
        ("t;day;host\n0;01.02.2024;192.168.100.200\n9.125;02.02.2024;192.168.100.201\n", [0, 9.125]),
    ],
)
def test_other_columns_settle_what_a_mark_means(text, expected):
    assert numbers(read_table(member(text)).column(0)).tolist() == expected


def test_columns_that_disagree_settle_nothing():
    with pytest.raises(MobilityError, match=r"line 3: '9.000'.*thousands"):
        numbers(read_table(member("t;x;y\n0;1,5;2.5\n9.000;2;3\n")).column(0))
