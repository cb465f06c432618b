import io
from datetime import UTC, datetime

import pytest

from mobility.errors import MobilityError
from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.names import find_columns
from mobility.files.numbers import numbers
from mobility.files.table import read_table
from mobility.files.times import TimeOptions, seconds

CLEAN = "user,time,level\nann,10,1.5\nbob,20,2.25\n"
MOMENT = datetime(2024, 1, 31, 14, 30, tzinfo=UTC).timestamp()


def member(text):
    return Member("t.csv", "t.csv", lambda: io.BytesIO(text.encode()))


def column(*cells, name="time"):
    return Column.of(member(""), name, cells, range(1, len(cells) + 1))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", " , ").replace("\n", ",\n\n,,\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "  ").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Noise survey\nExported,2024-01-31\n\n" + CLEAN + "Total,,3.75\n",
        "# " + CLEAN,
        "Details,,Values\n" + CLEAN,
        "Survey\n,,Values\n" + CLEAN.replace("level\n", "level\n,s,dB\n"),
        "```csv\n" + CLEAN + "```\n",
        '"","USER","Time (s)","Level"\n"1","ann",10,1.5\n"2","bob",20,2.25\n',
        'user,time,level,note\nann,10,1.5,"two\nlines"\nuser,time,level,note\nbob,20,2.25,5" tall\n',
    ],
)
def test_a_table_however_it_was_saved(text):
    table = read_table(member(text))
    found = find_columns(table, {"id": ["uid", "user"], "time": ["time"], "value": ["level"]})
    assert list(table.column(found["id"])) == ["ann", "bob"]
    assert seconds(table.column(found["time"])).tolist() == [10, 20]
    assert numbers(table.column(found["value"])).tolist() == [1.5, 2.25]


def test_what_is_skipped_is_counted_and_lines_stay_right():
    table = read_table(member("Survey\n" + CLEAN + "\n# note\ncat,30,4\nTotal,,7.75\n"))
    assert table.lines.tolist() == [3, 4, 7]
    assert table.skipped == {"title line skipped": 1, "comment line skipped": 1, "totals row skipped": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("10,1.5", "n/a,loud"), "line 2: 'loud'"),
        (CLEAN.replace("1.5", ""), "line 2: ''"),
        (CLEAN.replace("time", "").replace("10,1.5", "n/a,loud"), "line 2: 'loud'"),
        (CLEAN.replace("time", "").replace("ann,10,1.5", "bob,ten,loud"), "line 2: 'loud'"),
        ("#REF!,1,x\n2,3,4\n5,6,7\n", "line 1: 'x'"),
        (CLEAN + "cat,30,4,5\n", "line 4: more cells"),
        (CLEAN + 'cat,30,"4\n', "line 4: a quotation mark"),
        ("a;b;c\nx;1;900\ny;2;1.200\n", "line 3: '1.200'.*thousands"),
    ],
)
def test_a_damaged_row_is_never_taken_for_a_title_or_a_comment(text, message):
    with pytest.raises(MobilityError, match=message):
        numbers(read_table(member(text)).column(2))


@pytest.mark.parametrize("text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1\xa0234,5", "1'234.5", "1.2345e+003"])
def test_number_spellings(text):
    assert numbers(column(text, "−2")).tolist() == [1234.5, -2]


@pytest.mark.parametrize(
    "text",
    [
        *(f"{MOMENT * scale:.0f}" for scale in (1, 1e3, 1e6)),
        "2024-01-31T14:30:00Z",
        "2024-01-31 14:30:00",
        "2024-01-31 15:30:00.000+01",
        "2024/01/31 09:00 -05:30",
        "31.01.2024 14:30",
        "1/31/24 2:30 PM",
        "Wed 31 Jan 2024 14:30:00",
        "Wed Jan 31 14:30:00 UTC 2024",
        "January 31st, 2024 2:30 pm",
        "20240131143000",
    ],
)
def test_time_spellings(text):
    assert seconds(column(text)).tolist() == [MOMENT]


def test_date_order_zone_and_separate_clock():
    assert seconds(column("01/02/2024", "31/01/2024"), clock=column("14:30", "14:30")).tolist() == [
        MOMENT + 86_400,
        MOMENT,
    ]
    assert seconds(column("02/01/2024 14:30"), TimeOptions(date_order="month-first")).tolist() == [MOMENT + 86_400]
    # Rome's clocks skip an hour in this night.
    before, after = seconds(column("2024-03-31 01:30", "2024-03-31 03:30"), TimeOptions(zone="Europe/Rome"))
    assert after - before == 3600


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024 10:00"], "--date-order"),
        (["13/02/2024", "02/13/2024"], "line 2.*--date-order"),
        (["2024-01-31 10:00Z", "2024-01-31 11:00"], "line 2.*--zone"),
        (["2024-01-31", "2024-02-30"], "line 2.*not a time"),
        (["45352.375", "45353.5"], "--time-unit d"),
        (["1.33E+12", "1.34E+12"], "rounded"),
    ],
)
def test_doubtful_times_are_refused_with_the_flag(cells, message):
    with pytest.raises(MobilityError, match=message):
        seconds(column(*cells))
