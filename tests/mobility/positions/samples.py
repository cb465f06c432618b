"""One scene in every position format.

Node 1 stands still. Node 2 passes through it from 60 m south to 60 m north at 1 m/s, so at a range of 10 m they are in
contact from 50 s to 70 s. Both report every 30 s.
"""

import json
from datetime import UTC, datetime

from pyproj import Geod

from mobility.traces.load import load_trace
from mobility.traces.settings import TraceSettings

TIMES = range(0, 121, 30)
UNIX = 1_391_212_800
BEIJING, ROME, SAN_FRANCISCO = (116.3975, 39.9087), (12.4922, 41.8902), (-122.3949, 37.7513)
METRES = [(node, t, 500.5, 300.25 + (t - 60) * (node - 1)) for t in TIMES for node in (1, 2)]


def degrees(place, only=None):
    """Rows of node, time, longitude, latitude."""
    rows = [(n, t, *Geod(ellps="WGS84").fwd(*place, 0, y - 300.25)[:2]) for n, t, _, y in METRES if only in (None, n)]
    return [(node, t, f"{lon:.8f}", f"{lat:.8f}") for node, t, lon, lat in rows]


def stamp(t, pattern="%Y-%m-%d %H:%M:%S"):
    return datetime.fromtimestamp(UNIX + t, UTC).strftime(pattern)


def iso(t):
    return stamp(t, "%Y-%m-%dT%H:%M:%SZ")


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def fcd(rows, comment=""):
    steps = [
        f'<timestep time="{step}.00">\n'
        + lines(f'<{("vehicle", "person")[n - 1]} id="{n}" x="{x}" y="{y}"/>' for n, t, x, y in rows if t == step)
        + "</timestep>"
        for step in TIMES
    ]
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{comment}\n<fcd-export>\n{lines(steps)}</fcd-export>\n'


def gpx(node):
    points = [
        f'<trkpt lat="{lat}" lon="{lon}"><time>{stamp(t, "%Y-%m-%dT%H:%M:%SZ")}</time></trkpt>'
        for _, t, lon, lat in degrees(ROME, node)
    ]
    tracks = (lines(points[:2]) + '<trkpt lat="1" lon="1"/>', lines(points[2:]))
    body = lines(f"<trk><trkseg>\n{track}</trkseg></trk>" for track in tracks)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/{node - 1}">\n{body}</gpx>\n'


def plt(rows):
    header = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"
    return header + lines(
        f"{lat},{lon},0,492,{41671 + t / 86400:.10f},{stamp(t, '%Y-%m-%d,%H:%M:%S')}" for _, t, lon, lat in rows
    )


FILES = {
    "one-movement": {"a": "0 9 0 9 0 9\n" + lines(f"{t} {n} {x} {y}" for n, t, x, y in METRES)},
    "ns2": {
        "a": "$node_(1) set X_ 500.5\n$node_(1) set Y_ 300.25\n$node_(2) set X_ 500.5\n$node_(2) set Y_ 240.25\n"
        '$god_ set-dist 1 2 1\n# $ns_ at 9.0 "$node_(1) setdest 0 0 9"\n'
        '$ns_ at 0.0 "\\$node_(2) setdest 500.5 360.25 1.0"\n'
    },
    "bonnmotion": {"a": "20.0 500.5 300.25\n0.0 500.5 240.25 30.0 500.5 270.25 120.0 500.5 360.25\n"},
    "sumo-fcd": {"a": fcd(METRES)},
    "gpx": {f"{node}.gpx": gpx(node) for node in (1, 2)},
    "geolife": {
        "Data/001/Trajectory/a.plt": plt(degrees(BEIJING, 1)),
        "Data/001/labels.txt": "Start Time\tEnd Time\tTransportation Mode\n",
        "Data/002/Trajectory/a.plt": plt(degrees(BEIJING, 2)[:2]),
        "Data/002/Trajectory/b.plt": plt(degrees(BEIJING, 2)[2:]),
    },
    "t-drive": {"0.txt": ""}
    | {
        f"{node}.txt": lines(f"{n},{stamp(t)},{lon},{lat}" for n, t, lon, lat in degrees(BEIJING, node) * 2)
        + f"{node},{stamp(45)},0.0,0.0\n"
        for node in (1, 2)
    },
    "cabspotting": {"_cabs.txt": '<cab id="1" updates="5"/>\n<cab id="2" updates="5"/>\n'}
    | {
        f"new_{node}.txt": lines(f"{lat} {lon} 0 {UNIX + t}" for _, t, lon, lat in degrees(SAN_FRANCISCO, node)[::way])
        for node, way in ((1, 1), (2, -1))
    },
    "rome-taxi": {"a": lines(f"{n};{stamp(t)}.739166+01;POINT({lat} {lon})" for n, t, lon, lat in degrees(ROME))},
    "tcx": {
        f"{n}.tcx": "<TrainingCenterDatabase><Track>\n"
        + lines(
            f"<Trackpoint><Time>{iso(t)}</Time><Position><LatitudeDegrees>{lat}</LatitudeDegrees>"
            f"<LongitudeDegrees>{lon}</LongitudeDegrees></Position></Trackpoint>"
            for _, t, lon, lat in degrees(ROME, n)
        )
        + "</Track></TrainingCenterDatabase>"
        for n in (1, 2)
    },
    "kml": {
        f"{n}.kml": '<kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Placemark><gx:Track>\n'
        + lines(f"<when>{iso(t)}</when>" for t in TIMES)
        + lines(f"<gx:coord>{lon} {lat} 0</gx:coord>" for *_, lon, lat in degrees(ROME, n))
        + "</gx:Track></Placemark></kml>"
        for n in (1, 2)
    },
    "google-history": {
        f"{n}.json": '{"locations": ['
        + ",".join(
            f'{{"timestampMs": "{UNIX + t}000", "latitudeE7": {float(lat) * 1e7:.0f}, '
            f'"longitudeE7": {float(lon) * 1e7:.0f}}}'
            for _, t, lon, lat in degrees(ROME, n)
        )
        + "]}"
        for n in (1, 2)
    },
    "geojson": {
        "a": lines(
            json.dumps({"type": "Feature", "properties": {"user": n, "time": iso(t)}, "geometry": point})
            for n, t, lon, lat in degrees(ROME)
            for point in [{"type": "Point", "coordinates": [float(lon), float(lat)]}]
        )
    },
    "porto-taxi": {
        "a": "TAXI_ID,TIMESTAMP,POLYLINE\n"
        + lines(
            f'{n},{UNIX},"{[[*Geod(ellps="WGS84").fwd(*ROME, 0, (t - 60) * (n - 1))[:2]] for t in range(0, 121, 15)]}"'
            for n in (1, 2)
        )
    },
    "check-ins": {"a": lines(f"{n}\t{iso(t)}\t{lat}\t{lon}\t88c46bf2" for n, t, lon, lat in degrees(ROME)[::-1])},
    "position-rows": {"a": lines(f"{t} {n} {x} {y}" for n, t, x, y in METRES)},
    "ncsu": {
        f"{node}.txt": lines(
            f"  {t:.7e}\t {x:.7e}\t {y:.7e}".replace("e+", "e+0") for n, t, x, y in METRES if n == node
        )
        for node in (1, 2)
    },
    "position-table": {
        "a": "uid,datetime,lat,lng\n" + lines(f"00{n},{stamp(t)},{lat},{lon}" for n, t, lon, lat in degrees(ROME))
    },
}


def write(folder, files):
    """The path to load: the file if there is one, or else the folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files)) if len(files) == 1 else folder


def load(folder, files, **settings):
    path = write(folder, {"trace.txt": files} if isinstance(files, str) else files)
    return load_trace(TraceSettings(path=str(path), **settings))


def intervals(movement):
    return list(zip(movement.contacts.start.round(2).tolist(), movement.contacts.end.round(2).tolist(), strict=True))
