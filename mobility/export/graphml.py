"""The contact graph: a vertex per node, and an edge per pair that meets."""

import re
from collections.abc import Iterator, Sequence
from xml.sax.saxutils import quoteattr

import numpy as np

from mobility.contacts import Contacts
from mobility.export.waypoints import number

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_KEYS = {"contacts": "long", "duration_s": "double", "start_s": "string", "end_s": "string"}


def fits(name: str) -> bool:
    return not _NOT_XML.search(name)


def graph_lines(ids: Sequence[str], contacts: Contacts) -> Iterator[str]:
    """Written by hand, because a networkx graph of a large trace takes many times the file's size in memory."""
    names = [quoteattr(name) for name in ids]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, kind in _KEYS.items():
        yield f'<key id="{key}" for="edge" attr.name="{key}" attr.type="{kind}"/>\n'
    yield '<graph id="contacts" edgedefault="undirected">\n'
    yield from (f"<node id={name}/>\n" for name in names)
    pair = contacts.a.astype(np.int64) << 32 | contacts.b
    order = np.argsort(pair, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(pair[order])) + 1) if len(order) else ():
        starts, ends = contacts.start[rows].tolist(), contacts.end[rows].tolist()
        total = round(sum(end - start for start, end in zip(starts, ends, strict=True)), 6)
        values = (len(rows), number(total), " ".join(map(number, starts)), " ".join(map(number, ends)))
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in zip(_KEYS, values, strict=True))
        yield f"<edge source={names[contacts.a[rows[0]]]} target={names[contacts.b[rows[0]]]}>{data}</edge>\n"
    yield "</graph>\n</graphml>\n"
