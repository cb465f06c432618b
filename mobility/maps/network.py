"""Turn loose lines into a street network.

Lines are split into straight segments, and segments connect where they share a vertex, to the millimetre. Maps drawn by
hand often lack such a vertex where two streets cross or meet, and then fall into several components. `join_components`
repairs that in two ways:

1. Where segments of different components cross, both are cut, and the crossing becomes a junction.
2. Where a dead end stops within GAP_M of another component, a short street links it to the nearest point there.

Segments of one component are never joined, since their crossing may be a bridge.

Points are complex numbers x + iy in this module, so that one array holds both coordinates and `np.unique` works on it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mobility.arrays import Floats, Indices, Mask, expand
from mobility.errors import MobilityError
from mobility.maps.streets import StreetMap

Points = NDArray[np.complex128]

MAX_SEGMENTS = 2_000_000
MAX_NEIGHBOURS = 50_000_000
GAP_M = 5.0
_LONGEST_PIECE_M = 100.0
_SAME_POINT_M = 0.001
_SEGMENTS_PER_SEARCH = 1000


class _Segments(NamedTuple):
    """Straight lines, each from a start to an end."""

    start: Points
    end: Points


class _Links(NamedTuple):
    """New streets, each from a dead end to the nearest point (the foot) on a street of another component."""

    dead_end: Points
    foot: Points
    street: Indices
    """The street that the foot lies on."""


def build_streets(vertices: Floats, vertices_per_line: Sequence[int], label: str, mended: Counter[str]) -> StreetMap:
    """Return the street map of some lines, whose vertices are given one line after another as rows of x, y.

    Raises MobilityError if the map is empty or too large. `label` is what messages call it.
    """
    points = vertices[:, 0] + 1j * vertices[:, 1]
    line_ends = np.cumsum(vertices_per_line) - 1
    starts = np.delete(np.arange(len(points)), line_ends)
    town = _connect(_Segments(points[starts], points[starts + 1]))
    if repeated := len(starts) - len(town.streets):
        mended["segment drawn twice (as a two-way street is) or of no length merged"] += repeated
    if not len(town.streets):
        raise MobilityError(f"{label}: the map has no line of any length; add streets")
    if not 0 < np.ceil(town.lengths() / _LONGEST_PIECE_M).sum() <= MAX_SEGMENTS:
        problem = f"has over {MAX_SEGMENTS:,} segments of up to {_LONGEST_PIECE_M:g} m; give a part of it"
        raise MobilityError(f"{label}: the map {problem}")
    return town


def subdivide(town: StreetMap) -> tuple[StreetMap, Indices]:
    """Cut long streets into equal pieces, so that trips and areas can end along them.

    Returns the new map, and for each of its streets the index of the old street that it is a piece of.
    """
    pieces = np.ceil(town.lengths() / _LONGEST_PIECE_M).astype(np.int64)
    original, piece = expand(pieces)
    start, end = _segments_of(town)
    piece_starts = start[original] + piece / pieces[original] * (end - start)[original]
    # Each piece but a street's first begins at a new point, at which the piece before it ends.
    later = np.flatnonzero(piece)
    new_points = piece_starts[later]
    new_indices = len(town.x) + np.arange(len(later))
    streets = town.streets[original]
    streets[later, 0] = new_indices
    streets[later - 1, 1] = new_indices
    x = np.append(town.x, new_points.real)
    y = np.append(town.y, new_points.imag)
    return StreetMap(x, y, streets, has_bends=True), original


def join_components(town: StreetMap, label: str, mended: Counter[str]) -> StreetMap:
    """Connect separate components where they cross, and where a dead end stops within GAP_M of another."""
    segments = _segments_of(town)
    a, b = _nearby_pairs(town, label)
    crosses, crossings = _crossings(segments, a, b)
    links = _dead_end_links(town, segments, a[~crosses], b[~crosses])
    mended += Counter(
        {
            "junction added where separate lines cross": len(np.unique(crossings.round(3))),
            f"dead end joined to a separate line within {GAP_M:g} m": len(links.street),
        }
    )
    cut_streets = np.concatenate([a[crosses], b[crosses], links.street])
    cut_points = np.concatenate([crossings, crossings, links.foot])
    pieces = _cut(segments, cut_streets, cut_points)
    return _connect(_Segments(np.append(pieces.start, links.dead_end), np.append(pieces.end, links.foot)))


def _segments_of(town: StreetMap) -> _Segments:
    start, end = (town.x + 1j * town.y)[town.streets.T]
    return _Segments(start, end)


def _connect(segments: _Segments) -> StreetMap:
    """Return the map in which ends at the same place are one point. Repeated and empty segments are left out."""
    points = np.append(segments.start, segments.end)
    _, distinct, index = np.unique((points / _SAME_POINT_M).round(), return_index=True, return_inverse=True)
    low, high = np.sort(index.reshape(2, -1), axis=0)
    street_keys = np.unique((low * len(distinct) + high)[low != high])
    streets = np.column_stack(np.divmod(street_keys, len(distinct)))
    return StreetMap(points[distinct].real, points[distinct].imag, streets, has_bends=True)


def _crossings(segments: _Segments, a: Indices, b: Indices) -> tuple[Mask, Points]:
    """Return which of the pairs of segments `a` and `b` cross, and the points at which those do."""
    along = segments.end - segments.start
    offset = segments.start[b] - segments.start[a]
    # Where the two endless lines meet, as a share of each segment. Parallel ones give NaN or infinity.
    with np.errstate(divide="ignore", invalid="ignore"):
        share_of_a = _cross_product(offset, along[b]) / _cross_product(along[a], along[b])
        share_of_b = _cross_product(offset, along[a]) / _cross_product(along[a], along[b])
    crosses = np.maximum(np.abs(share_of_a - 0.5), np.abs(share_of_b - 0.5)) <= 0.5 + 1e-9  # also exactly at a vertex
    return crosses, segments.start[a[crosses]] + share_of_a[crosses] * along[a[crosses]]


def _cross_product(one: Points, other: Points) -> Floats:
    return one.real * other.imag - one.imag * other.real


def _dead_end_links(town: StreetMap, segments: _Segments, a: Indices, b: Indices) -> _Links:
    """Return a link for each dead end of a street in `a` or `b` that lies within GAP_M of the pair's other street."""
    # Each pair gives four candidates: both ends of either street, each against the other street.
    point = town.streets[np.append(a, b)].ravel()
    street = np.repeat(np.append(b, a), 2)
    is_dead_end = np.bincount(town.streets.ravel())[point] == 1
    dead_end = (town.x + 1j * town.y)[point[is_dead_end]]
    street = street[is_dead_end]

    start = segments.start[street]
    along = segments.end[street] - start
    foot = start + ((dead_end - start) / along).real.clip(0, 1) * along
    gaps = np.abs(foot - dead_end)
    shortest_first = np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps <= GAP_M)]
    _, first_of_each = np.unique(dead_end[shortest_first], return_index=True)
    chosen = shortest_first[first_of_each]
    return _Links(dead_end[chosen], foot[chosen], street[chosen])


def _cut(segments: _Segments, street: Indices, at: Points) -> _Segments:
    """Return all segments, with each one listed in `street` cut at the matching point of `at`."""
    every = np.arange(len(segments.start))
    owner = np.concatenate([every, street, every])
    points = np.concatenate([segments.start, at, segments.end])
    along_each_street = np.lexsort((np.abs(points - segments.start[owner]), owner))
    same_street = np.diff(owner[along_each_street]) == 0
    points = points[along_each_street]
    return _Segments(points[:-1][same_street], points[1:][same_street])


def _nearby_pairs(town: StreetMap, label: str) -> tuple[Indices, Indices]:
    """Return each pair of streets in different components that may come within GAP_M.

    A k-d tree holds the midpoints of short pieces of the streets. Every pair has a piece outside the main component, so
    only those pieces search it.
    """
    pieces, original = subdivide(town)
    lengths = pieces.lengths()
    component = town.parts()[original]
    main = np.bincount(component).argmax()
    midpoints = np.column_stack([pieces.x, pieces.y])[pieces.streets].mean(axis=1)
    tree = KDTree(midpoints)
    reach = lengths.max() + GAP_M

    outside_main = np.flatnonzero(component != main)
    pair_keys = []
    neighbours = 0
    for batch in np.array_split(outside_main, len(outside_main) // _SEGMENTS_PER_SEARCH + 1):
        batch_tree = KDTree(midpoints[batch])
        neighbours += int(batch_tree.count_neighbors(tree, reach))
        if neighbours > MAX_NEIGHBOURS:
            raise MobilityError(f"{label}: too many separate lines lie close together; join or simplify them in a GIS")
        close = batch_tree.sparse_distance_matrix(tree, reach, output_type="ndarray")
        a = batch[close["i"]]
        b = close["j"]
        # Two minor components find each other, so only one direction is kept.
        separate = (component[a] < component[b]) | (component[b] == main)
        kept = separate & (close["v"] <= (lengths[a] + lengths[b]) / 2 + GAP_M)
        pair_keys.append(original[a[kept]] * len(original) + original[b[kept]])
    a, b = np.divmod(np.unique(np.concatenate(pair_keys)), len(original))
    return a, b
