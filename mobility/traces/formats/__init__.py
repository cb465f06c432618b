"""Trace formats, a file each, in the order in which they are tried."""

BUILT_IN: dict[str, str] = {
    "one-conn": "mobility.traces.formats.one_conn:OneConnections",
    "sociopatterns": "mobility.traces.formats.sociopatterns:SocioPatterns",
}
