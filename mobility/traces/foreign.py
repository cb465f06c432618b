"""Name a file that is no trace of ours but has a well-known format, and say what to do with it."""

import re

from mobility.files.member import Member

_POSITIONS = "a table of id, time and position"
_CONTACTS = "a table of a,b,start_s,end_s"
_EITHER = f"export {_CONTACTS}, or {_POSITIONS}, as CSV"
STREET_MAP = "is a street map, not a trace; give it with --map"

# Each format's first bytes, as a pattern, and the message.
_BINARY = {
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d|\n\r\r\n.{4}(?:\x4d\x3c\x2b\x1a|\x1a\x2b)": (
        "is a packet capture (pcap); export who heard whom, as with `tshark -r FILE -T fields -e wlan.ta -e wlan.ra "
        "-e frame.time_epoch`"
    ),
    rb"\0\0\x27\x0a": (
        "is a shapefile; convert streets with `ogr2ogr -f GeoJSON` for --map, or timed points with `ogr2ogr -f CSV "
        "-lco GEOMETRY=AS_XY`"
    ),
    rb"[\x0c\x0e].{7}\.FIT": "is a FIT activity; export it as GPX, as with `gpsbabel -i garmin_fit -o gpx`",
    rb"\0\0\0.\n\tOSMHeader": STREET_MAP,
    rb"SQLite format 3\0": f"is an SQLite database or a GeoPackage; {_EITHER}",
    rb"MATLAB \d\.\d MAT-file": f"is a MATLAB file; {_EITHER}",
    rb"\x89HDF\r\n|CDF[\x01\x02]": f"is an HDF5 or NetCDF file; {_EITHER}",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": f"is an R data file; {_EITHER}",
    rb"\x93NUMPY|\x80[\x04\x05]\x95": f"is a NumPy array or a Python pickle; {_EITHER}",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\x28\xb5\x2f\xfd": "is packed as 7z, rar or zstd; unpack it first",
}
# What shows each format near the start of its text, and the message.
_TEXT = {
    r"^\s*(?:MULTI)?LINESTRING\s*[ZM]*\s*\(|<(?:graphml|osm|net)[\s>]": STREET_MAP,
    r"<events\b[^>]*>\s*<event\s|<(?:population|plans)[\s>]": (
        f"holds MATSim events or plans, which give no paths between their places; export {_POSITIONS}, such as "
        "MATSim's snapshots"
    ),
    r"^\s*(?:Scenario\.(?:name|endTime|nrofHostGroups)|Group\d*\.(?:nrofHosts|movementModel))\s*=": (
        "holds settings of the ONE simulator, not a trace; turn them into a scenario with "
        "`trustmeter settings --from-one FILE`"
    ),
    r"<(?:routes|tripinfos|(?:sumo)?configuration)\b[^>]*>\s*<(?:vType|vehicle|trip|flow|route|person|input)": (
        "holds SUMO's routes, trips or settings, not positions; run SUMO with --fcd-output, and give that file"
    ),
    r"<gexf[\s>]|^\*vertices\s+\d": f"is a GEXF or Pajek graph; export its edges as {_CONTACTS}",
    r"^\$G[PNLA](?:RMC|GGA),": "is an NMEA log; convert it to GPX, as with `gpsbabel -i nmea -o gpx`",
}
_GEOJSON_LINES = re.compile(r'"type"\s*:\s*"(?:Multi)?LineString"', re.IGNORECASE)


def binary_format(member: Member) -> str | None:
    """Return the message for a file in a known binary format, or None."""
    with member.stream() as stream:
        start = stream.read(64)
    return next((message for magic, message in _BINARY.items() if re.match(magic, start, re.DOTALL)), None)


def text_format(start: str) -> str | None:
    """Return the message for a text that begins as a known format, or None."""
    # SUMO repeats its settings in a comment above its output.
    start = re.sub(r"<!--.*?(?:-->|\Z)", "", start, flags=re.DOTALL)
    flags = re.IGNORECASE | re.MULTILINE
    return next((message for sign, message in _TEXT.items() if re.search(sign, start, flags)), None)


def has_geojson_lines(start: str) -> bool:
    """Return whether a text holds GeoJSON lines. They are a street map, unless a reader finds times with them."""
    return bool(_GEOJSON_LINES.search(start))
