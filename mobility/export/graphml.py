"""Write the contact graph as GraphML: a vertex per node, and an edge per pair that meets."""

import re
from collections.abc import Iterator, Sequence
from xml.sax.saxutils import quoteattr

import numpy as np

from mobility.arrays import Indices
from mobility.contacts import Contacts
from mobility.export.rows import number_text

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_KEYS = {"contacts": "long", "duration_s": "double", "start_s": "string", "end_s": "string"}


def can_hold_id(name: str) -> bool:
    """Return whether an id has only characters that XML allows."""
    return not _NOT_XML.search(name)


def graph_lines(ids: Sequence[str], contacts: Contacts) -> Iterator[str]:
    """Yield the file's lines. Each edge holds its number of contacts, their total time, and their starts and ends.

    networkx is not used, because its graph of a large trace takes many times the file's size in memory.
    """
    names = [quoteattr(name) for name in ids]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, kind in _KEYS.items():
        yield f'<key id="{key}" for="edge" attr.name="{key}" attr.type="{kind}"/>\n'
    yield '<graph id="contacts" edgedefault="undirected">\n'
    yield from (f"<node id={name}/>\n" for name in names)
    for rows in _rows_by_pair(contacts):
        starts = contacts.start[rows].tolist()
        ends = contacts.end[rows].tolist()
        total = round(sum(end - start for start, end in zip(starts, ends, strict=True)), 6)
        values = (len(rows), number_text(total), " ".join(map(number_text, starts)), " ".join(map(number_text, ends)))
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in zip(_KEYS, values, strict=True))
        yield f"<edge source={names[contacts.a[rows[0]]]} target={names[contacts.b[rows[0]]]}>{data}</edge>\n"
    yield "</graph>\n</graphml>\n"


def _rows_by_pair(contacts: Contacts) -> list[Indices]:
    """Return the rows of each pair's contacts, in time order."""
    if not len(contacts):
        return []
    pair = contacts.pair_keys()
    order = np.argsort(pair, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(pair[order])) + 1)
