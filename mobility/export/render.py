"""Turn a movement into the lines of a target format, with a note on whatever that format cannot hold."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mobility.errors import MobilityError
from mobility.export import graphml, one, rows, tables
from mobility.export.parking import SPACING_M, with_absent_nodes_parked
from mobility.movement import Movement
from mobility.paths import Paths
from mobility.traces.info import contacts_per_node

# Well below the silence that readers take for absence by default.
_LONGEST_LEG_S = 300.0


class Rendered(NamedTuple):
    """A file that is ready to be written."""

    lines: Iterator[str]
    """Its text, made as it is read."""
    ids: tuple[str, ...]
    """The ids as written, by node index."""
    holds_positions: bool
    notes: list[str]
    """What the user should know about it, such as what was left out."""


def render(movement: Movement, to: str, step_s: float | None = None, renumber: bool = False) -> Rendered:
    """Return a movement in the format `to`, which is one of TARGETS. `csv` holds positions if the movement has any.

    `step_s` writes positions at that interval instead of the exact waypoints. `renumber` numbers the nodes from 0.
    """
    ids, notes = _written_ids(movement.ids, to, renumber)
    if to == "one-movement" or (to == "csv" and movement.paths is not None):
        paths = _written_paths(movement, to, step_s)
        never_present = _never_present(paths)
        if to == "csv":
            if never_present:
                left_out = _first_ids(movement, never_present)
                notes.append(f"csv cannot hold nodes that are never present. Left out: {left_out}.")
            return Rendered(tables.position_lines(ids, paths), ids, holds_positions=True, notes=notes)
        parked = with_absent_nodes_parked(paths)
        notes += _notes_on_one_movement(paths, parked)
        return Rendered(one.movement_lines(ids, parked), ids, holds_positions=True, notes=notes)

    if step_s is not None:
        raise MobilityError(f"--step samples positions, and this {to} file holds contacts. Leave it out.")
    if to == "graphml":
        return Rendered(graphml.graph_lines(ids, movement.contacts), ids, holds_positions=False, notes=notes)
    if not len(movement.contacts):
        notes.append("Nobody meets, so the file holds no contact and no node. `trace info` says why.")
    elif isolated := np.flatnonzero(contacts_per_node(movement) == 0).tolist():
        notes.append(f"{to} cannot hold nodes that meet nobody. Left out: {_first_ids(movement, isolated)}.")
    lines = one.connection_lines if to == "one-conn" else tables.contact_lines
    return Rendered(lines(ids, movement.contacts), ids, holds_positions=False, notes=notes)


def _written_ids(ids: tuple[str, ...], to: str, renumber: bool) -> tuple[tuple[str, ...], list[str]]:
    """Return the ids to write, and notes on them. Nodes are numbered if the format cannot hold one of their ids."""
    numbers = tuple(map(str, range(len(ids))))
    if renumber:
        return numbers, []
    if to.startswith("one-"):
        can_hold = one.can_hold_id
    elif to == "graphml":
        can_hold = graphml.can_hold_id
    else:
        can_hold = tables.can_hold_id
    for name in ids:
        if not can_hold(name):
            return numbers, [f"{to} cannot hold the id {name[:40]!r}, so nodes are numbered."]
    if to == "one-conn" and not one.are_addresses(ids):
        return ids, ["The ids are the trace's own. The ONE numbers its hosts from 0: add --renumber to run it there."]
    return ids, []


def _written_paths(movement: Movement, to: str, step_s: float | None) -> Paths:
    """Return the paths with just the waypoints that are to be written."""
    if movement.paths is None:
        raise MobilityError(
            f"{to} needs positions, and a {movement.format} trace holds only contacts. "
            "Use --to one-conn, csv or graphml."
        )
    if step_s is None:
        return rows.with_short_legs(movement.paths, _LONGEST_LEG_S)
    if not 1e-3 <= step_s < math.inf:
        raise MobilityError(f"--step cannot be {step_s:g}. Give 0.001 seconds or more.")
    return rows.resampled(movement.paths, movement.duration_s, step_s)


def _never_present(paths: Paths) -> list[int]:
    """Return the nodes that have no position. Raises MobilityError if that is all of them."""
    absent = [node for node, track in enumerate(paths.tracks) if np.isnan(track.x).all()]
    if len(absent) == len(paths):
        raise MobilityError("no node is present at any time that would be written. Lower --step, or widen the window.")
    return absent


def _notes_on_one_movement(paths: Paths, parked: Paths) -> list[str]:
    """Return notes on what the ONE's movement format loses, and on what the ONE would make of the file."""
    notes = []
    if centre := paths.projection:
        notes.append(f"Degrees became metres east and north of latitude {centre.lat}, longitude {centre.lon}.")
    if parked.bounds() != paths.bounds():
        west, south, east, north = parked.bounds()
        notes.append(
            f"The ONE knows no absence, so absent nodes are parked far to the north, {SPACING_M:g} m apart. It needs a "
            f"range below that, and MovementModel.worldSize = {east - west + 1:.0f}, {north - south + 1:.0f} or more."
        )
    if not one.is_regular(parked):
        notes.append("These are the exact waypoints. The ONE needs evenly spaced times: add --step 1 to run it there.")
    return notes


def _first_ids(movement: Movement, nodes: list[int]) -> str:
    """Return the ids of up to five nodes as text, and how many more there are."""
    more = f" and {len(nodes) - 5:,} more" if len(nodes) > 5 else ""
    return ", ".join(movement.ids[node] for node in nodes[:5]) + more
