"""Who swapped with whom. A day links nearly every pair, so only each node's strongest links are drawn."""

from collections import deque
from typing import TypeAlias

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from experiments.report import style
from experiments.report.section import Section
from experiments.report.wording import counted
from experiments.results import RunResult

MOST_NODES = 250
LINKS_PER_NODE = 3
_MOST_NAMED_NODES = 20
_LEVEL_MARKERS = {"trusted": "o", "indefinite": "s", "untrusted": "X"}

# Vertices are row numbers of the nodes table.
Graph: TypeAlias = "nx.Graph[int]"


def graph_section(result: RunResult) -> Section:
    pairs, nodes = len(result.table("pairs")["a"]), len(result.nodes["node"])
    if not pairs:
        return Section("Exchange graph", "No two nodes swapped, so there is no graph to draw.")
    graph = neighbourhood(strongest_links(result), MOST_NODES)
    text = f"{counted(pairs, 'pair')} of nodes swapped. Colour is the true role, and shape the final trust level."
    if graph.number_of_edges() < pairs:
        text += (
            f" A line joins each node to the {LINKS_PER_NODE} partners with whom it swapped the most triplets: "
            f"{counted(graph.number_of_edges(), 'pair')} in this figure."
        )
    if len(graph) < nodes:
        text += (
            f" This is a sample of {len(graph):,} of the {nodes:,} nodes, grown outwards from the best-linked one, "
            "so it need not have the swarm's mix of roles."
        )
    text += " Positions come from the links, not from the map."
    return Section("Exchange graph", text, graph_figure(result, graph))


def strongest_links(result: RunResult) -> Graph:
    pairs = result.table("pairs")
    row_of = {node: row for row, node in enumerate(result.nodes["node"])}
    a, b = ([row_of[node] for node in pairs[end]] for end in "ab")
    owners, partners = np.array(a + b), np.array(b + a)
    order = np.lexsort((partners, -np.tile(np.asarray(pairs["triplets"], dtype=float), 2), owners))
    owners, partners = owners[order], partners[order]
    kept = np.arange(len(owners)) - np.searchsorted(owners, owners) < LINKS_PER_NODE
    graph: Graph = nx.empty_graph(len(row_of))
    graph.add_edges_from(zip(owners[kept].tolist(), partners[kept].tolist(), strict=True))
    return graph


def neighbourhood(graph: Graph, most: int) -> Graph:
    """At most `most` nodes, breadth first: nodes picked at random from a large swarm would share no link."""
    chosen: set[int] = set()
    for start in sorted(graph, key=lambda node: -len(graph[node])):
        queue = deque([start])
        while queue and len(chosen) < most:
            if (node := queue.popleft()) not in chosen:
                chosen.add(node)
                queue.extend(graph[node])
    sample: Graph = nx.empty_graph(sorted(chosen))
    sample.add_edges_from((a, b) for a, b in graph.edges if a in chosen and b in chosen)
    return sample


def graph_figure(result: RunResult, graph: Graph) -> Figure:
    places, nodes = _layout(graph), result.nodes
    few = len(graph) <= _MOST_NAMED_NODES
    figure = style.new_figure(3.2 if few else 5.4)
    axes = figure.add_subplot()
    axes.set_axis_off()
    lines = [(places[a], places[b]) for a, b in graph.edges]
    axes.add_collection(LineCollection(lines, colors=style.MUTED, linewidths=0.6, alpha=0.4, zorder=1))
    colours = style.role_colours(nodes["role"])
    entries = [(_key("o", colour), role) for role, colour in colours.items()]
    for level, marker in _LEVEL_MARKERS.items():
        if rows := [row for row in graph if nodes["level"][row] == level]:
            x, y = np.transpose([places[row] for row in rows])
            fills = [colours[nodes["role"][row]] for row in rows]
            area = (60 if len(graph) <= 150 else 36) * (1.7 if marker == "X" else 1)
            axes.scatter(x, y, s=area, c=fills, marker=marker, edgecolors="white", linewidths=0.6, zorder=2)
            entries.append((_key(marker, "none", style.INK), level))
    if few:
        for row, (x, y) in places.items():
            name = style.label(str(nodes["node"][row]))
            axes.annotate(name, (x, y), (0, 7), textcoords="offset points", ha="center", fontsize=9, color=style.INK)
    axes.margins(0.15 if few else 0.03)
    style.legend(figure, entries)
    return figure


def _layout(graph: Graph) -> dict[int, NDArray[np.float64]]:
    # An unseen hub pulls weakly on every node, or the unlinked ones would fly off and squeeze the rest into a dot.
    hub = -1
    tethered = graph.copy()
    tethered.add_weighted_edges_from((hub, node, 0.1) for node in graph)
    places = nx.spring_layout(tethered, k=2 / len(graph) ** 0.5, iterations=80, seed=0)
    return {node: np.asarray(places[node], dtype=float) for node in graph}


def _key(marker: str, fill: str, edge: str = "none") -> Artist:
    return Line2D([], [], linestyle="", marker=marker, markersize=7, markerfacecolor=fill, markeredgecolor=edge)
