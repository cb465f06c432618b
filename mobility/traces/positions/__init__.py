"""The trace formats that record where nodes are.

A fix is one node's position at one time. Each reader parses its fixes into a `fix_log.FixLog`, which has `cleaning`
remove what cannot be right, joins the rest into paths and solves the contacts.
"""

BUILT_IN: dict[str, str] = {
    "one-movement": "mobility.traces.positions.one_movement:OneMovement",
    "ns2": "mobility.traces.positions.ns2:Ns2",
    "bonnmotion": "mobility.traces.positions.bonnmotion:BonnMotion",
    "sumo-fcd": "mobility.traces.positions.sumo_fcd:SumoFcd",
    "gpx": "mobility.traces.positions.xml_tracks:Gpx",
    "tcx": "mobility.traces.positions.xml_tracks:Tcx",
    "kml": "mobility.traces.positions.xml_tracks:Kml",
    "google-history": "mobility.traces.positions.google:GoogleHistory",
    "geojson": "mobility.traces.positions.geojson:GeoJson",
    "geolife": "mobility.traces.positions.geolife:GeoLife",
    "t-drive": "mobility.traces.positions.taxis:TDrive",
    "cabspotting": "mobility.traces.positions.taxis:Cabspotting",
    "rome-taxi": "mobility.traces.positions.taxis:RomeTaxi",
    "porto-taxi": "mobility.traces.positions.taxis:PortoTaxi",
    "check-ins": "mobility.traces.positions.unnamed:CheckIns",
    "position-rows": "mobility.traces.positions.unnamed:PositionRows",
    "ncsu": "mobility.traces.positions.ncsu:Ncsu",
    "position-table": "mobility.traces.positions.table:PositionTable",
}
