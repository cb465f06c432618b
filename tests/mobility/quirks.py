"""A small trace in each format with all its known quirks, and its nodes, contacts and pairs worked out by hand.

In degrees, 0.00005° of latitude is 5.6 m and 0.001° is 111 m.
"""

U = 1_300_000_000
PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"


def rows(text):
    return text.replace("|", "\n") + "\n"


def gpx(version, *tracks):
    def point(lat, minute):
        time = "" if minute is None else f"<time>2020-03-01T10:0{minute}:00Z</time>"
        return f'<trkpt lon="7.1" lat="{lat}"><ele>3</ele>{time}</trkpt>\n'

    body = "".join(f"<trk><trkseg>{''.join(point(*fix) for fix in track)}</trkseg></trk>\n" for track in tracks)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/{version}"><time>2021-01-01T00:00:00Z</time>\n{body}</gpx>\n'


def plt(day, *lats):
    fixes = (f"{lat},116.3,0,-777,39744.1,2008-10-{day},02:0{minute}:00\n" for minute, lat in enumerate(lats))
    return PLT + "".join(fixes)


def fcd(comment, here, near, far):
    still = f'<vehicle id="bus_a.0" x="{here}" y="{here}" speed="0"/>'
    late = f'<person id="ped" x="{here}" y="{near}"/><vehicle id="f.1" x="{here}" y="{far}"/>'
    steps = ["", still, still + late, still + late, ""]
    body = "".join(f'<timestep time="{t}.00">{step}</timestep>\n' for t, step in enumerate(steps))
    return f'<?xml version="1.0"?>\n<!-- <configuration>{comment}</configuration> -->\n<fcd-export>{body}</fcd-export>'


# Name: format, the file or the files, (nodes, contacts, pairs).
CASES = {
    "slots": ("sociopatterns", rows("47 900 5 A B|7 5 900 B A|27 900 5 A B|50007 5 900 B A|27 5 31 B B"), (3, 3, 2)),
    "slots from 0": ("sociopatterns", rows("t\ti\tj|0\t1\t2|20\t2\t1|60\t1\t2|60\t8\t2"), (3, 3, 2)),
    "events": (
        "one-conn",
        rows(
            "0 C M1 1 2 100|1 CONN 1 2 up|2 CONN 1 2 up|5 CONN 2 1 down|6 CONN 1 40 down|7 CONN 2 40 up|"
            "7 CONN 2 40 down|8 CONN 1 1 up|9 CONN 1 2 up|12 DE M1 1 2|3 CONN 1 40 up|4 CONN 1 40 down"
        ),
        (3, 4, 3),
    ),
    "scans": (
        "haggle",
        rows(
            "1 2 100 200 1 0|2 1 150 260 1 0|1 77 5 5 1 0|1 78 9 9 1 0|2 90 7 30 1 0|3 1 400 400 1 0|1 2 900 900 2 700"
        ),
        (3, 3, 2),
    ),
    "scans, a file each": (
        "haggle",
        {
            "1.dat": rows(f"2 {U} {U + 50}|77 {U} {U}|78 {U + 9} {U + 9}"),
            "2.dat": rows(f"1 {U + 40} {U + 90}|3 {U + 99} {U + 99}"),
            "3.dat": rows(f"79 {U} {U + 5}"),
        },
        (3, 2, 2),
    ),
    "durations": (
        "durations",
        rows(f"1,2,{U}000,1814400000|2,1,{U + 60}000,5000|1,50,{U}500,0|2,50,{U}000,9"),
        (3, 3, 3),
    ),
    "sightings": ("sightings", rows(f"1 2 {U}000|2 1 {U}000|2 1 {U + 60}000|1 99 {U}020|2 98 {U}040"), (2, 2, 1)),
    "steps": (
        "haslemere",
        {
            "Kissler_DataS1.csv": rows("1,2,300,4|2,2,300,10|3,2,300,0|1,2,7,11|3,7,300,9"),
            "Kissler_DataS2.csv": rows(
                "time_step,timestamp|1,Thu 12 Oct 2017 22:50:00|2,Thu 12 Oct 2017 22:55:00|3,Fri 13 Oct 2017 07:00:00"
            ),
        },
        (3, 3, 2),
    ),
    "bluetooth": (
        "copenhagen",
        rows("# timestamp,user_a,user_b,rssi|0,0,-1,0|0,5,-2,-88|0,5,3,-90|300,5,3,-70|900,5,3,-60|900,3,0,20"),
        (3, 3, 2),
    ),
    # 0 and 7 are together before and after a gap of 18 h. 9 is moved away at once, and then stops appearing.
    "movement": (
        "one-movement",
        rows(
            "0 10 0 1 0 1|0 0 50 50|0 7 55 50|0 9 50 51|0 9 500 500|13 0 50 50|13 9 500 500|17.5 7 55 50|"
            "20 0 1e163 50|30 0 50 50|30 7 55 50|64830 0 50 50|64830 7 55 50|64841 0 50 50|64845 7 55 50"
        ),
        (3, 2, 1),
    ),
    "movement with heights": ("one-movement", rows("0 10 0 9 0 9 0 0|0 a 1 1|0 b 2 2|10 a 1 1|10 b 2 2"), (2, 1, 1)),
    # 1 reaches 0 at 90 s and turns back at 100 s, long before it would pass 2.
    "setdest": (
        "ns2",
        rows(
            "# nodes: 3|$node_(0) set X_ 100.0|$node_(0) set Y_ 0.0|$node_(0) set Z_ 0.0|"
            '#$ns_ at 1.0 "$node_(0) setdest 300 0 50"|$node_(1) set X_ -5|$node_(1) set Y_ 0|'
            '$ns_ at -5.0 "\\$node_(1) setdest 0 900 1"|$ns_ at -5.0 "\\$node_(1) setdest 400 0 1"|'
            '$ns_ at 100.0 "$node_(1) setdest 0 0 1"|$node_(2) set X_ 300|$node_(2) set Y_ 0'
        ),
        (3, 1, 1),
    ),
    "waypoints": (
        "bonnmotion",
        rows("50.0 0.5 0.0 150.0 100.5 0.0|0.0 5.0 0.0|0.0 100.0 5.0 150.0 100.0 5.0"),
        (3, 2, 2),
    ),
    "whole waypoints": ("bonnmotion", rows("0 0 0 100 100 0 200 0 0|0 100 5"), (2, 1, 1)),
    "whole waypoints, short first": ("bonnmotion", rows("0 100 5|0 0 0 100 100 0"), (2, 1, 1)),
    "whole waypoints, one length": ("bonnmotion", rows("0 10 20 100 110 20|0 110 26 100 10 26"), (2, 1, 1)),
    "fcd": ("sumo-fcd", fcd("", 13.5, 13.501, 40), (3, 1, 1)),
    "fcd in degrees": ("sumo-fcd", fcd('<fcd-output.geo value="true"/>', 13.5, 13.50005, 13.501), (3, 1, 1)),
    "gpx": (
        "gpx",
        {
            "a.gpx": gpx(0, [(50.0, 0), (51, None), (50.0, 1)], [(50.0, 2), (50.0, 4)]),
            "b.gpx": gpx(1, [(50.00005, 0), (50.001, 2)], [(50.00005, 4)]),
        },
        (2, 2, 1),
    ),
    "geolife": (
        "geolife",
        {
            "000/Trajectory/1.plt": plt(23, 39.9, 39.9),
            "000/Trajectory/2.plt": plt(25, 30.9, 30.9),
            "010/Trajectory/1.plt": plt(23, 39.90005, 39.90005),
            "011/Trajectory/2.plt": plt(25, 30.90008, 30.90008),
            "012/Trajectory/2.plt": plt(25, 30.8999, 30.8999),
        },
        (4, 2, 2),
    ),
    "t-drive": (
        "t-drive",
        {
            "1.txt": rows("1,2008-02-02 15:00:00,0.0,0.0|1,2008-02-02 15:10:00,0.0,0.0"),
            "2.txt": "",
            "3.txt": rows("3,2008-02-02 15:00:00,116.5,39.9|3,2008-02-02 15:00:00,116.5,39.9")
            + rows("3,2008-02-02 15:05:00,0.0,0.0|3,2008-02-02 15:10:00,116.5,39.9"),
            "10.txt": rows("10,2008-02-02 15:01:00,116.5,39.90005|10,2008-02-02 15:11:00,116.5,39.90005"),
        },
        (3, 1, 1),
    ),
    "cabs": (
        "cabspotting",
        {
            "new_ab.txt": rows(f"37.75 -122.39 0 {U + 120}|37.751 -122.39 1 {U + 60}|37.75 -122.39 1 {U}"),
            "new_cd.txt": rows(f"37.75005 -122.39 0 {U}|37.75005 -122.39 0 {U + 120}"),
        },
        (2, 2, 1),
    ),
    # 0.00011° east is 9.1 m in Rome, and would be 12 m with the order swapped.
    "rome": (
        "rome-taxi",
        rows(
            "156;2014-02-01 00:00:00.739166+01;POINT(41.88 12.48)|7;2014-02-01 00:00:01+01;POINT(41.88 12.48011)|"
            "156;2014-02-01 00:00:15.7+01;POINT(41.88 12.48)|7;2014-02-01 00:00:16.14+01;POINT(41.88 12.48011)"
        ),
        (2, 1, 1),
    ),
    "walks": (
        "ncsu",
        {
            "K_001.txt": rows(
                "  0.0000000e+000\t -1.0000000e+002\t  0.0e+000|  3.0000000e+001\t  1.0000000e+002\t  0.0e+000"
            ),
            "K_002.txt": rows(
                "  0.0000000e+000\t  0.0000000e+000\t  5.0e+000|  3.0000000e+001\t  0.0000000e+000\t  5.0e+000"
            ),
        },
        (2, 1, 1),
    ),
    "table": (
        "position-table",
        rows(
            ",id,TaxiID,TimeStamp,X,Y|0,1,001,2020-01-01 10:02:00,8.5,47.4|1,2,1,2020-01-01 10:02:00,8.5,47.40005|"
            "2,3,001,2020-01-01 10:01:00,8.5,47.401|3,4,001,2020-01-01 10:00:00,8.5,47.4|"
            "4,5,1,2020-01-01 10:00:00,8.5,47.40005"
        ),
        (2, 2, 1),
    ),
    "tables without ids": (
        "position-table",
        {
            "a.csv": rows(f"id,Latitude,lng,t|1,47.4,8.5,{U}|2,47.4,8.5,{U + 60}"),
            "b.csv": rows(f"id,Latitude,lng,t|1,47.40005,8.5,{U + 60}|2,47.40005,8.5,{U}"),
        },
        (2, 1, 1),
    ),
}
