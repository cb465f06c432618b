"""Formats that hold maps and are not read. Each is named, with the way to turn it into one that is."""

import re

from mobility.files.member import Member
from mobility.maps.formats import first_bytes, has_xml_root

_TO_GEOJSON = "convert it with: ogr2ogr -t_srs EPSG:4326 map.geojson FILE"
_BY_FIRST_BYTES = {
    rb"\0\0\x27\x0a": f"is a shapefile; {_TO_GEOJSON}",
    rb"SQLite format 3\0": f"is a GeoPackage or another SQLite database; {_TO_GEOJSON}",
    rb"\xff\xe0\x04o5m2": "is OpenStreetMap's o5m; convert it with: osmium cat FILE -o map.osm.pbf",
    rb'\s*\{.*"generator"\s*:\s*"Overpass': "is JSON from Overpass; ask it for XML, with [out:xml]",
}
_BY_XML_ROOT = {
    "graphml": "is GraphML whose nodes have no positions; give them x and y, or lon and lat",
    "osmChange": "holds changes to OpenStreetMap, not a map; export the area as .osm or .osm.pbf",
    "(?:edges|nodes)": "is a part of a SUMO network; build that with: netconvert -n NODES -e EDGES -o map.net.xml",
    "network": "is a MATSim network; convert it with: netconvert --matsim-files FILE -o map.net.xml",
    "OpenDRIVE": "is an OpenDRIVE network; convert it with: netconvert --opendrive-files FILE -o map.net.xml",
    "kml": f"is KML, which is not read as a map; {_TO_GEOJSON}",
}


def advice(member: Member) -> str | None:
    """Return what a file is and what to do with it, if it is in one of these formats."""
    start = first_bytes(member)
    for pattern, text in _BY_FIRST_BYTES.items():
        if re.match(pattern, start, re.S):
            return text
    if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        return next((text for root, text in _BY_XML_ROOT.items() if has_xml_root(member, root)), None)
    return None
