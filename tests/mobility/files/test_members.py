import bz2
import gzip
import io
import tarfile
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.members import open_bundle
from mobility.files.safe_xml import xml_events, xml_root

FILES = {
    "set/p10.txt": b"ten\n",
    "set/p2.txt.gz": gzip.compress(b"two\n", mtime=0),
    "set/README.txt": b"about",
    "set/.DS_Store": b"\0",
    "__MACOSX/set/._p2.txt": b"\0",
}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo("./" + name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


PACKED = [zipped(FILES), tarred(FILES), gzip.compress(tarred(FILES), mtime=0), bz2.compress(tarred(FILES))]


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def bundle(content):
        path.write_bytes(content)
        return open_bundle(path)

    return bundle


def test_folders_and_archives_give_the_same_members(bundle, tmp_path):
    for name, data in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    for content in [None, *PACKED]:
        found = bundle(content) if content else open_bundle(tmp_path)
        assert [(file.name, file.text()) for file in found.members] == [
            ("set/p2.txt", "two\n"),
            ("set/p10.txt", "ten\n"),
        ]
        assert found.skipped == {"companion file skipped": 1, "hidden or system file skipped": 2}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(bundle, encoding, end):
    lines = ["1,2,3"] * 12_000 + ["José,Zoë"]
    (member,) = bundle(end.join(lines).encode(encoding)).members
    assert list(member.lines()) == list(enumerate(lines, 1))
    assert bool(member.notes) == (encoding == "cp1252")


def test_a_stray_byte_does_not_spoil_the_rest(bundle):
    assert bundle("José,Zoë\n".encode() + b"Jos\xe9,Ann\n").members[0].text() == "José,Zoë\nJosé,Ann\n"


def test_a_code_page_is_detected_and_named(bundle):
    text = "Александр,Екатерина,1\nВладимир,Наталья,2\n"
    found = bundle(text.encode("cp1251"))
    assert found.members[0].text() == text
    assert "cp1251" in next(iter(found.notes()))


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MAX_UNPACKED_BYTES", gzip.compress(b"0" * 10_000), "bytes unpacked"),
        ("MAX_UNPACKED_BYTES", zipped({"a": b"0" * 10_000}), "bytes unpacked"),
        ("MAX_MEMBERS", zipped({str(name): b"" for name in range(501)}), "500 files"),
    ],
    ids=["gz", "zip", "members"],
)
def test_limits(bundle, monkeypatch, limit, content, message):
    monkeypatch.setattr(limits, limit, 500)
    with pytest.raises(MobilityError, match=message):
        bundle(content)


def test_xml_streams_without_namespaces(bundle):
    text = '\n<?xml version="1.0" encoding="UTF-16"?><!-- geo --><g xmlns="urn:x">\n<p id="é"> 5 </p></g>'
    (member,) = bundle(text.encode("utf-16")).members
    assert xml_root(member) == "g"
    events = list(xml_events(member))
    assert (events[0].text, events[3]) == (" geo ", ("end", "p", {"id": "é"}, "5", 3))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b'<!DOCTYPE g [<!ENTITY e "x">]><g>&e;</g>', "entities"), (b"<g>\n<p></g>", "line 2"), (b"<g>" * 200, "nested")],
)
def test_bad_xml(bundle, content, message):
    with pytest.raises(MobilityError, match=message):
        list(xml_events(bundle(content).members[0]))


@given(
    st.sampled_from([*PACKED, b'<?xml version="1.0" encoding="latin1"?><g a="1"/>']),
    st.integers(0, 900),
    st.binary(max_size=4),
)
def test_damage_raises_only_our_error(bundle, content, at, junk):
    at %= len(content)
    try:
        members = bundle(content[:at] + junk + content[at + (len(junk) or len(content)) :]).members
        texts = [(member.text(), xml_root(member)) for member in members]
    except MobilityError:
        return
    assert all("\0" not in text and "\r" not in text for text, _ in texts)
