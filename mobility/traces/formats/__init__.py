"""The trace formats that record contacts, and the table of all built-in formats by name.

Most of these formats are bare tables of a few numbers. `shape` holds the tests by which they tell each other apart,
and `evidence` the rules by which each checks that its reading makes sense.
"""

from mobility.traces import positions

# The classes are named as text, so that listing them imports nothing.
BUILT_IN: dict[str, str] = {
    "one-conn": "mobility.traces.formats.one_conn:OneConnections",
    "sociopatterns": "mobility.traces.formats.sociopatterns:SocioPatterns",
    "haggle": "mobility.traces.formats.scanner_logs:Haggle",
    "durations": "mobility.traces.formats.scanner_logs:Durations",
    "sightings": "mobility.traces.formats.scanner_logs:Sightings",
    "edge-list": "mobility.traces.formats.edge_list:EdgeList",
    "ion": "mobility.traces.formats.ion:IonContactPlan",
    "haslemere": "mobility.traces.formats.haslemere:Haslemere",
    "copenhagen": "mobility.traces.formats.copenhagen:Copenhagen",
    "csv": "mobility.traces.formats.named:NamedColumns",
    "contact-graph": "mobility.traces.formats.contact_graph:ContactGraph",
    "movement": "mobility.traces.formats.exact:ExactMovement",
    **positions.BUILT_IN,
}
