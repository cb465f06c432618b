"""A movement as the lines of a target format, with a note on whatever that format cannot hold."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mobility.errors import MobilityError
from mobility.export import graphml, one, tables, waypoints
from mobility.movement import Movement
from mobility.paths import Paths
from mobility.traces.info import contacts_per_node

# Well below the silence that readers take for absence by default.
_LONGEST_LEG_S = 300.0


class Rendered(NamedTuple):
    lines: Iterator[str]
    ids: tuple[str, ...]
    """The ids as written, by node index."""
    holds_positions: bool
    notes: list[str]


def render(movement: Movement, to: str, step_s: float | None = None, renumber: bool = False) -> Rendered:
    ids, notes = _ids(movement.ids, to, renumber)
    if to == "one-movement" or (to == "csv" and movement.paths is not None):
        paths = _paths(movement, to, step_s, notes)
        return Rendered((tables.position_lines if to == "csv" else one.movement_lines)(ids, paths), ids, True, notes)
    if step_s is not None:
        raise MobilityError(f"--step samples positions, and this {to} file holds contacts. Leave it out.")
    if to == "graphml":
        return Rendered(graphml.graph_lines(ids, movement.contacts), ids, False, notes)
    if not len(movement.contacts):
        notes.append("Nobody meets, so the file holds no contact and no node. `trace info` says why.")
    elif isolated := np.flatnonzero(contacts_per_node(movement) == 0).tolist():
        notes.append(f"{to} cannot hold nodes that meet nobody. Left out: {_some(movement, isolated)}.")
    lines = one.connection_lines if to == "one-conn" else tables.contact_lines
    return Rendered(lines(ids, movement.contacts), ids, False, notes)


def _ids(ids: tuple[str, ...], to: str, renumber: bool) -> tuple[tuple[str, ...], list[str]]:
    fits = one.fits if to.startswith("one-") else graphml.fits if to == "graphml" else tables.fits
    unfit = next((name for name in ids if not fits(name)), None)
    if renumber or unfit is not None:
        notes = [] if renumber else [f"{to} cannot hold the id {unfit[:40] if unfit else ''!r}, so nodes are numbered."]
        return tuple(map(str, range(len(ids)))), notes
    if to == "one-conn" and not one.are_addresses(ids):
        return ids, ["The ids are the trace's own. The ONE numbers its hosts from 0: add --renumber to run it there."]
    return ids, []


def _paths(movement: Movement, to: str, step_s: float | None, notes: list[str]) -> Paths:
    if movement.paths is None:
        raise MobilityError(
            f"{to} needs positions, and a {movement.format} trace holds only contacts. "
            "Use --to one-conn, csv or graphml."
        )
    if step_s is None:
        paths = waypoints.filled(movement.paths, _LONGEST_LEG_S)
    elif 1e-3 <= step_s < math.inf:
        paths = waypoints.sampled(movement.paths, movement.duration_s, step_s)
    else:
        raise MobilityError(f"--step cannot be {step_s:g}. Give 0.001 seconds or more.")
    absent = [node for node, track in enumerate(paths.tracks) if np.isnan(track.x).all()]
    if len(absent) == len(paths):
        raise MobilityError("no node is present at any time that would be written. Lower --step, or widen the window.")
    if absent:
        notes.append(f"{to} cannot hold nodes that are never present. Left out: {_some(movement, absent)}.")
    if to == "one-movement" and (centre := paths.projection):
        notes.append(f"Degrees became metres east and north of latitude {centre.lat}, longitude {centre.lon}.")
    if to == "one-movement":
        if any(np.isnan(waypoints.without_spare_gaps(track).x).any() for track in paths.tracks):
            notes.append("one-movement cannot mark a gap: an absent node just has no rows. csv can.")
        if step_s is None and not one.is_regular(paths):
            notes.append(
                "These are the exact waypoints. The ONE needs evenly spaced times: add --step 1 to run it there."
            )
        elif not one.is_regular(paths):
            notes.append("Some nodes are absent at times. The ONE ignores a node that is absent at the first time.")
    return paths


def _some(movement: Movement, nodes: list[int]) -> str:
    more = f" and {len(nodes) - 5:,} more" if len(nodes) > 5 else ""
    return ", ".join(movement.ids[node] for node in nodes[:5]) + more
