"""Trace formats by name. Those that record contacts have a file each here."""

from mobility.traces import positions

BUILT_IN: dict[str, str] = {
    "one-conn": "mobility.traces.formats.one_conn:OneConnections",
    "sociopatterns": "mobility.traces.formats.sociopatterns:SocioPatterns",
    "haggle": "mobility.traces.formats.haggle:Haggle",
    "durations": "mobility.traces.formats.durations:Durations",
    "sightings": "mobility.traces.formats.sightings:Sightings",
    "haslemere": "mobility.traces.formats.haslemere:Haslemere",
    "copenhagen": "mobility.traces.formats.copenhagen:Copenhagen",
    "csv": "mobility.traces.formats.named:NamedColumns",
    "contact-graph": "mobility.traces.formats.contact_graph:ContactGraph",
    **positions.BUILT_IN,
}
