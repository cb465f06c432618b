"""Tables in the shapes that sensor networks export give the readings that they hold, or a question."""

import json
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import trustmeter
from experiments.scenario.readings.user_readings import read_user_readings
from mobility.errors import MobilityError
from mobility.traces.settings import TraceSettings
from tests.trustmeter.rig import call, in_empty_folder  # noqa: F401

TABLES = Path(__file__).parent / "tables"


def at(*moment):
    return datetime(*moment, tzinfo=UTC).timestamp()


NINE = at(2024, 3, 14, 9)
TEN = at(2024, 3, 14, 10)


def read(content, **settings):
    """Read a text, or a folder of texts by name."""
    Path("in").mkdir(exist_ok=True)
    for name, text in (content if isinstance(content, dict) else {"table.csv": content}).items():
        Path("in", name).write_text(text, encoding="utf-8")
    return read_user_readings(Path("in"), TraceSettings(**settings))


def triples(readings):
    rows = readings.rows
    return list(zip([readings.ids[who] for who in rows["participant"]], rows["time"], rows["value"], strict=True))


@pytest.mark.parametrize(
    ("name", "ids", "count", "first", "last"),
    [
        ("01_split_date.csv", "a b c d", 48, at(2024, 3, 1), at(2024, 4, 3, 12)),
        ("04_wide.csv", "a b c d", 48, at(2024, 3, 14), at(2024, 3, 14, 11)),
        ("05_missing_nd.csv", "a b c d", 47, at(2024, 3, 14), at(2024, 3, 14, 11)),
        ("06_year_month.csv", "a b c d", 48, at(2022, 1, 1), at(2023, 6, 1)),
        ("07_names_object.csv", "101 102 103 104", 48, at(2024, 3, 14), at(2024, 3, 14, 11)),
        ("09_reading_counter.csv", "a b c d", 48, at(2024, 3, 14), at(2024, 3, 14, 11)),
        ("10_noisecapture", "a b c d", 48, NINE, NINE + 11),
    ],
)
def test_the_fourth_sensor_reads_twenty_too_high(name, ids, count, first, last):
    readings = read_user_readings(TABLES / name, TraceSettings())
    who, time, value = (readings.rows[key] for key in ("participant", "time", "value"))
    assert (readings.ids, len(value), readings.dropped.total()) == (ids.split(), count, 48 - count)
    assert (len(set(time)), time.min(), time.max()) == (12, first, last)
    assert value[who == 3].mean() - value[who < 3].mean() == pytest.approx(20, abs=0.1)


def test_mixed_quantities_are_asked_about_and_the_answer_is_saved():
    command = ["score", TABLES / "02_mixed_quantities.csv", "--no-report", "--out", "out"]
    asked = call(*command)
    assert asked.exit_code == 2
    assert "P2, humidity" in asked.stderr
    assert "--where 'value_type=P2'" in asked.stderr
    done = call(*command, "--where", "value_type=P2", "--missing", "-200,calib", "--encoding", "utf-8")
    assert "from 2024-03-14 00:00:00 UTC to 2024-03-14 11:00:00 UTC" in done.stdout
    saved = tomllib.loads(Path("out/scenario.toml").read_text())["trace"]
    again = trustmeter.score(command[1], settings={f"trace.{key}": value for key, value in saved.items()})
    assert again.reputations == pytest.approx(trustmeter.load("out").reputations, abs=1e-5)
    assert all(10 <= estimate <= 12.4 for estimate in again.tables["estimates"]["estimate"])


def test_prefixed_positions_part_two_sites():
    rows = read_user_readings(TABLES / "03_prefixed_position.csv", TraceSettings()).rows
    assert np.hypot(np.ptp(rows["x"]), np.ptp(rows["y"])) == pytest.approx(111_000, rel=0.01)


def test_an_id_may_begin_like_a_comment():
    readings = read_user_readings(TABLES / "hash-id-readings.csv", TraceSettings())
    assert (readings.ids, len(readings.rows["value"])) == (["#4", "ann", "bob", "cy"], 12)


@pytest.mark.parametrize("encoding", [None, "gbk"])
def test_chinese_names(encoding):
    readings = read_user_readings(TABLES / "gbk-names.csv", TraceSettings(encoding=encoding))
    assert set(readings.ids) == {"张伟", "王芳", "李娜", "刘洋"}


def test_korean_names_stay_korean_and_a_trace_takes_the_encoding():
    Path("t.csv").write_bytes("participant,time,value\n김민준,0,1\n이서연,0,2\n박지훈,0,3\n".encode("cp949"))
    assert read_user_readings(Path("t.csv"), TraceSettings()).ids == ["김민준", "박지훈", "이서연"]
    Path("c.csv").write_bytes("a,b,start,end\nŁucja,Żaneta,0,10\n".encode("cp1250"))
    assert call("trace", "convert", "c.csv", "o.csv", "--encoding", "cp1250").exit_code == 0
    assert "Łucja" in Path("o.csv").read_text(encoding="utf-8")


POINTS = [
    {"type": "Feature", "geometry": {"type": "Point", "coordinates": [2.3, 48.8]}, "properties": properties}
    for properties in (
        {"pk_track": 7, "time_ISO8601": "2024-03-14T10:00:00+01:00", "noise_level": 5, "speed": 1},
        {"pk_track": 7, "time_ISO8601": "2024-03-14T11:00:00+01:00", "noise_level": 6, "speed": 2},
    )
]
# Each holds two readings of participant 7: 5 at nine o'clock, and 6 at ten.
EXPORTS = {
    "OpenAQ": (
        "location_id,sensors_id,location,datetime,lat,lon,parameter,units,value\n"
        "7,1,Park,2024-03-14T10:00:00+01:00,52.1,4.1,no2,ppb,5\n7,2,Park,2024-03-14T10:00:00+01:00,52.1,4.1,o3,ppb,50\n"
        "7,1,Park,2024-03-14T11:00:00+01:00,52.1,4.1,no2,ppb,6\n",
        {"where": "parameter=no2"},
    ),
    "AQS": (
        "State Code,Site Num,Parameter Code,POC,Date Local,Time Local,Date GMT,Time GMT,Sample Measurement,MDL,"
        "Date of Last Change\n01,7,44201,1,2024-03-14,03:00,2024-03-14,09:00,5,0.5,2024-06-01\n"
        "01,7,44201,1,2024-03-14,04:00,2024-03-14,10:00,6,0.5,2024-06-01\n",
        {},
    ),
    "PurpleAir": (
        f"time_stamp,sensor_index,humidity,pm2.5_atm\n{NINE:.0f},7,40,5\n{TEN:.0f},7,41,6\n",
        {"columns": "value=pm2.5_atm"},
    ),
    "UCI": (
        {"7.csv": "Date;Time;CO(GT);T;;\n14/03/2024;09.00.00;5,0;13,6;;\n14/03/2024;10.00.00;6;13,3;;\n"
         "14/03/2024;11.00.00;-200;11,9;;\n;;;;;\n"},
        {"columns": "participant=file,value=CO(GT)"},
    ),
    "Intel lab": (
        "2024-03-14 09:00:00.0 3 7 5.0 37.1 45.1 2.7\n2024-03-14 10:00:00.0 4 7 6.0 38.4 45.1 2.7\n",
        {"columns": "participant=3,value=4"},
    ),
    "Safecast": (
        "Captured Time,Latitude,Longitude,Value,Unit,Location Name,Device ID,Uploaded Time,Loader ID\n"
        "2024-03-14 09:00:00,37.5,139.9,5,cpm,,7,2024-03-15 01:00:00,1\n"
        "2024-03-14 10:00:00,37.5,139.9,6,cpm,,7,2024-03-15 01:00:00,1\n",
        {},
    ),
    "GeoJSON": (json.dumps({"type": "FeatureCollection", "features": POINTS}), {}),
    "JSON lines": ("\n".join(json.dumps(point["properties"]) for point in POINTS), {}),
    "date and hour": ("site,date,hour,no2\n7,2024-03-14,9,5\n7,2024-03-14,10,6\n", {}),
    "date is the day": ("site,year,month,date,hour,no2\n7,2024,3,14,9,5\n7,2024,3,14,10,6\n", {}),
    "parts and a clock": ("site,year,month,day,time,no2\n7,2024,Mar,14,09:00,5\n7,2024,Mar,14,10:00,6\n", {}),
    "parts in a zone": ("site,yy,mo,dd,hh,no2\n7,24,3,14,10,5\n7,24,3,14,11,6\n", {"zone": "Europe/Rome"}),
    "day of the year": ("site,year,doy,hour,no2\n7,2024,74,9,5\n7,2024,74,10,6\n", {}),
    "digits of a date": ("site,time,no2\n7,2024031409,5\n7,2024031410,6\n", {}),
    "T is the temperature": ("site,date,T\n7,2024-03-14 09:00,5\n7,2024-03-14 10:00,6\n", {"columns": "value=T"}),
    "a column called measure": (f"site,time,measure\n7,{NINE},5\n7,{TEN},6\n", {}),
    "numbered sensors": (
        "time,7,8,9\n2024-03-14 09:00,5,5,4\n2024-03-14 10:00,6,7,6\n",
        {"where": "participant!=8|9"},
    ),
    "own missing words": (f"site,time,value\n7,{NINE},5\n7,{TEN},6\n7,1,calib\n7,2,0\n", {"missing": ("calib", 0)}),
}  # fmt: skip


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_give_their_readings(name):
    content, settings = EXPORTS[name]
    assert triples(read(content, **settings)) == [("7", NINE, 5), ("7", TEN, 6)]


@pytest.mark.parametrize(
    ("clock", "since_midnight"), [("9", 32_400), ("930", 34_200), ("3600", 3600), ("93015", 34_215)]
)
def test_a_number_beside_a_date_is_the_time_of_day(clock, since_midnight):
    readings = read(f"site,date,time,value\na,2024-03-14,{clock},5\na,2024-03-15,{clock},6\n")
    assert list(readings.rows["time"]) == [at(2024, 3, day) + since_midnight for day in (14, 15)]
    assert "time of day" in readings.warnings[0]


def test_a_counter_or_a_lone_day_is_the_time_only_with_a_warning():
    rows = "".join(f"{step},{mote},{20 + step % 2}.5\n" for mote in (1, 2) for step in range(1, 7))
    readings = read("reading,mote_id,temperature\n" + rows)
    assert triples(readings)[:2] == [("1", 1, 21.5), ("1", 2, 20.5)]
    assert "counter 'reading'" in readings.warnings[0]
    readings = read("day,mote_id,temperature\n" + rows)
    assert list(readings.rows["time"][:2]) == [86_400, 172_800]
    assert "day of the month" in readings.warnings[0]


def test_files_that_overlap_in_time_are_participants():
    files = {"a.csv": "time,no2\n0,5\n60,6\n", "b.csv": "time,no2\n30,7\n"}
    assert triples(read(files)) == [("a", 0, 5), ("a", 60, 6), ("b", 30, 7)]


def test_columns_are_joined_into_an_id():
    assert read("county,site,time,value\n1,7,0,5\n2,7,0,6\n", columns="participant=county+site").ids == ["1/7", "2/7"]


def test_a_code_is_dropped_only_where_it_stands_apart():
    table = "site,time,value\na,0,-99\na,1,{}\n".format
    assert list(read(table(3)).rows["value"]) == [3]
    assert list(read(table(-80)).rows["value"]) == [-99, -80]
    assert list(read(table(3), missing=("none",)).rows["value"]) == [-99, 3]
    assert "--missing 9999" in read("site,time,value\na,0,9999\na,1,3\n").warnings[0]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("site,time,P1,P2\na,0,5,3\n", {}, "may be P1, P2"),
        ("time,temperature,humidity,pm10\n0,20,30,25\n", {}, "participant=header"),
        ("time,a,b,c\n0,2,50,1000\n", {}, "participant=header"),
        ("site,time,reading\n" + "".join(f"a,{60 * step},{step}\n" for step in range(8)), {}, "value=N"),
        ("site,time,what,value\na,0,dust,5\na,0,damp,80\na,9,dust,6\na,9,damp,81\n", {}, "--where 'what=damp'"),
        ("site,time,unit,value\na,0,C,20\nb,0,F,68\n", {}, "'unit' names several"),
        ({"a.csv": "site,time,param,value\na,0,o3,5\n", "b.csv": "site,time,param,value\nb,0,co,5\n"}, {}, "co, o3"),
        ({"a.csv": "site,time,no2\na,0,5\n", "b.csv": "site,time,o3\nb,0,5\n"}, {}, "different quantities"),
        ({"mon.csv": "time,no2\n0,5\n", "tue.csv": "time,no2\n86400,5\n"}, {}, "no two files overlap"),
        ("county,site,time,value\n1,7,0,5\n2,7,0,6\n", {}, r"participant=site.*A\+B"),
        ("site,kit,time,value\n1,a,0,5\n1,b,0,6\n2,b,1,6\n", {}, "'site' and 'kit' may each"),
        ("site,start_time,end_time,value\n1,2024-03-14 09:00,2024-03-14 09:01,5\n"
         "1,2024-03-14 10:00,2024-03-14 10:30,5\n", {}, "may be the time"),
        ("site,year,month,day,value\na,2024,2,30,5\n", {}, "line 2: '2024-02-30'"),
        ("site,time,value\na,0,5\na,1,calib\n", {}, "line 3.*--missing"),
        ("site,time,value\na,0,5\n", {"where": "site=b"}, "site holds a"),
        ("site,time,value\na,0,5\n", {"where": "sight=a"}, "give --where"),
        ("site,time,value\na,0,5\n", {"where": "site"}, "COLUMN=VALUE"),
        ('[{"site": 1,\n"time" 2}]', {}, "line 2: is not valid JSON"),
    ],
)  # fmt: skip
def test_doubt_is_a_question(content, settings, message):
    with pytest.raises(MobilityError, match=message):
        read(content, **settings)
