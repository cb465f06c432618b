import csv
import gzip

import pytest

from mobility.errors import MobilityError
from mobility.files import limits
from mobility.traces.contact_log import ContactLog
from mobility.traces.info import describe
from mobility.traces.load import load_trace
from mobility.traces.settings import TraceSettings

SLOTS = "1005 10 2\n1025 2 10\n1065 2 10\n1025 7 2\n"
SLOT_CONTACTS = [("2", "10", 0, 40), ("2", "7", 20, 40), ("2", "10", 60, 80)]
EVENTS = "0.5 CONN p1 p2 up\n3.5 CONN p2 p1 down\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "trace.dat"

    def load(content, format=None, reader=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_trace(TraceSettings(path=str(path), format=format), reader=reader)

    return load


def named(movement):
    c = movement.contacts
    return [(movement.ids[a], movement.ids[b], *times) for a, b, *times in zip(c.a, c.b, c.start, c.end, strict=True)]


def counts(path):
    info = describe(load_trace(TraceSettings(path=str(path))))
    return info["format"], info["nodes"], info["contacts"], info["pairs"]


def test_real_sociopatterns_files(shared_data):
    sources = csv.DictReader((shared_data / "SOURCES.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t")
    rows = [row for row in sources if row["file"].startswith("sociopatterns/")]
    assert len(rows) == 5
    for row in rows:
        expected = ("sociopatterns", int(row["ids"]), int(row["contacts"]), int(row["pairs"]))
        assert counts(shared_data / row["file"]) == expected


@pytest.mark.parametrize(("number", "contacts", "pairs"), [(1, 10_966, 4_433), (2, 10_437, 4_323)])
def test_real_one_files(shared_data, number, contacts, pairs):
    assert counts(shared_data / f"one-conn/pedestrians-{number}.txt.gz") == ("one-conn", 100, contacts, pairs)


@pytest.mark.parametrize("folder", ["wkt", "graphml", "geojson"])
def test_a_street_map_is_sent_to_its_own_flag(shared_data, folder):
    with pytest.raises(MobilityError, match="--map"):
        counts(shared_data / folder)


@pytest.mark.parametrize(
    "content",
    [
        SLOTS,
        SLOTS.strip(),
        SLOTS.replace("\n", " \r\n\r\n"),
        SLOTS.replace("\n", "\r"),
        SLOTS.replace(" ", "\t").replace("\n", "\tMED\tNUR\n"),
        SLOTS.replace("\n", " 1 2\n"),
        "t,i,j\n,,\n" + SLOTS.replace(" ", ", "),
        '"t";"i";"j"\n' + SLOTS.replace(" ", ";").replace("5;", "5,0;"),
        "# a comment\nWard contacts\ntime a b\n" + SLOTS,
        "".join(reversed(SLOTS.splitlines(keepends=True))),
        ("Journée 1\n" + SLOTS).encode("cp1252"),
        gzip.compress(SLOTS.encode("utf-16"), mtime=0),
        *(SLOTS.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
    ],
)
def test_slots_however_they_were_saved(load, content):
    movement = load(content)
    assert (movement.ids, movement.duration_s, named(movement)) == (("2", "7", "10"), 80, SLOT_CONTACTS)


def test_mended_slots_are_counted(load):
    movement = load("Ward\nt i j\n" + SLOTS + "1005 2 10\n1005 7 7\n")
    assert named(movement) == SLOT_CONTACTS
    assert movement.mended == {
        "title line skipped": 1,
        "repeated or overlapping row merged": 1,
        "self-contact dropped": 1,
    }


def test_every_quirk_of_connection_events(load):
    movement = load(
        "100 CONN 1 2 up\n"
        "102 CONN 2 1 up\n"
        "102 CONN 2 1 up\n"
        "103 C M1 1 2 500\n"
        "104 CONN 1 3 down\n"
        "106 CONN 2 3 up\n"
        "106 CONN 2 3 down\n"
        "107 CONN 4 4 up\n"
        "108 CONN 1 3 UP\n"
        "109 CONN 2 3 down\n"
        "109 CONN 2 3 up\n"
        "120 CONN 1 2 down\n"
        "105 CONN 2 1 down\n"
    )
    assert named(movement) == [("1", "2", 0, 20), ("2", "3", 6, 6), ("1", "3", 8, 20), ("2", "3", 9, 9)]
    assert (movement.ids, movement.duration_s) == (("1", "2", "3", "4"), 20)
    assert movement.mended == {
        "open link closed at the end": 1,
        "other event skipped": 1,
        "repeated up dropped": 1,
        "self-contact dropped": 1,
        "unmatched down dropped": 1,
    }


def test_a_pair_stays_in_contact_while_any_of_its_radios_is(load):
    movement = load("0 CONN 1 2 up bt\n1 CONN 1 2 up wifi\n2 CONN 1 2 down bt\n5 CONN 1 2 down wifi\n")
    assert named(movement) == [("1", "2", 0, 5)]


@pytest.mark.parametrize("content", [EVENTS, EVENTS.replace(".", ","), "0 C M1 p1 p2 9\n" * 600 + EVENTS])
def test_events_however_they_were_saved(load, content):
    assert named(load(content)) == [("p1", "p2", 0, 3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("hello\nworld\n", "--format"),
        ("1 2 7\n4 3 9\n5 1 2\n", "--columns"),
        ("1,1,2,5\n2,1,3,8\n3,2,4,9\n2,3,4,6\n", "--format haggle or --format haslemere"),
        (SLOTS + "1000000005 2 7\n", "32 years"),
        ("20 1 1\n", "no contact"),
        (SLOTS + "1085 2\n", "line 5: expected"),
        (SLOTS + "soon 2 7\n", "line 5: 'soon'"),
        (SLOTS + "nan 2 7\n", "line 5: 'nan'"),
        ("1O 2 7\n" + SLOTS, "line 1: '1O'"),
        (EVENTS + "4 CONN 1 2 sideways\n", "line 3: expected"),
        (EVENTS + "4 CON 1 2 up\n", "line 3: expected"),
        (gzip.compress(SLOTS.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_bad_files_are_named_with_the_cause(load, content, message):
    with pytest.raises(MobilityError, match=rf"trace\.dat.*{message}"):
        load(content)


def test_bad_settings(load, tmp_path):
    with pytest.raises(MobilityError, match="one-conn, sociopatterns"):
        load(SLOTS, format="socio")
    for path, message in [(None, "--trace"), (str(tmp_path / "gone"), "gone: cannot be read")]:
        with pytest.raises(MobilityError, match=message):
            load_trace(TraceSettings(path=path))


@pytest.mark.parametrize(
    "limit", ["MAX_UNPACKED_BYTES", "MAX_LINE_CHARACTERS", "MAX_NODES", "MAX_COLUMNS", "MAX_CELLS"]
)
def test_limits(load, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(MobilityError, match=r"\b2 (bytes|characters|nodes|columns|cells)"):
        load(SLOTS, format="sociopatterns")


def test_a_plug_in_format(load):
    class Meetings:
        def read(self, source, settings, range_m):
            log = ContactLog(source, "meetings")
            for line, (a, b, start, end) in source.rows():
                log.add(log.node(a), log.node(b), source.seconds(line, start), source.seconds(line, end))
            return log.movement()

    assert named(load("p10 p9 5 9\np9 p10 7 12\n", reader=Meetings)) == [("p9", "p10", 0, 7)]
