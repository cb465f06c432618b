"""From loose lines in metres to streets: shared vertices become junctions, and separate parts are joined."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mobility.arrays import Floats, Indices
from mobility.errors import MobilityError
from mobility.maps.streets import StreetMap

Points = NDArray[np.complex128]
"""Each point as x + iy."""

MAX_SEGMENTS = 2_000_000
MAX_NEIGHBOURS = 50_000_000
GAP_M = 5.0
_LONGEST_M = 100.0
_SAME_POINT_M = 0.001
_SEGMENTS_PER_SEARCH = 1000


def weave(starts: Points, ends: Points, label: str, mended: Counter[str]) -> StreetMap:
    """The streets of these segments, each once."""
    whole = _streets(starts, ends)
    if repeated := len(starts) - len(whole.streets):
        mended["segment drawn twice (as a two-way street is) or of no length merged"] += repeated
    pieces = np.ceil(whole.lengths() / _LONGEST_M)
    if not 0 < pieces.sum() <= MAX_SEGMENTS:
        problem = f"has over {MAX_SEGMENTS:,} segments of up to {_LONGEST_M:g} m; give a part of it"
        raise MobilityError(f"{label}: the map {problem if len(pieces) else 'has no line of any length; add streets'}")
    return whole


def shorten(town: StreetMap) -> tuple[StreetMap, Indices]:
    """The map with long streets cut, so that trips and areas can end along them, and each piece's whole street."""
    pieces = np.ceil(town.lengths() / _LONGEST_M).astype(np.int64)
    whole = np.repeat(np.arange(len(pieces)), pieces)
    step = np.arange(len(whole)) - (np.cumsum(pieces) - pieces)[whole]
    later = np.flatnonzero(step)
    one, other = _ends(town)
    cuts = (one[whole] + step / pieces[whole] * (other - one)[whole])[later]
    streets = town.streets[whole]
    streets[later, 0] = streets[later - 1, 1] = len(town.x) + np.arange(len(later))
    return StreetMap(np.append(town.x, cuts.real), np.append(town.y, cuts.imag), streets, has_bends=True), whole


def join(town: StreetMap, label: str, mended: Counter[str]) -> StreetMap:
    """Connect separate components where they cross, and where a dead end stops within GAP_M of another."""
    one, other = _ends(town)
    a, b = _neighbours(town, label)
    along = other - one
    with np.errstate(divide="ignore", invalid="ignore"):
        on_a, on_b = (_cross(one[b] - one[a], along[side]) / _cross(along[a], along[b]) for side in (b, a))
    crossing = np.maximum(np.abs(on_a - 0.5), np.abs(on_b - 0.5)) <= 0.5 + 1e-9  # also exactly at a vertex
    crossings = one[a[crossing]] + on_a[crossing] * along[a[crossing]]
    cut, at = [a[crossing], b[crossing]], [crossings, crossings]

    tips, near = town.streets[np.append(a, b)].ravel(), np.repeat(np.append(b, a), 2)
    loose = (np.bincount(town.streets.ravel())[tips] == 1) & ~np.repeat(np.tile(crossing, 2), 2)
    tips, near = (town.x + 1j * town.y)[tips[loose]], near[loose]
    feet = one[near] + ((tips - one[near]) / along[near]).real.clip(0, 1) * along[near]
    gaps = np.abs(feet - tips)
    order = np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps <= GAP_M)]
    nearest = order[np.unique(tips[order], return_index=True)[1]]

    starts, ends = _cut(one, other, np.concatenate([*cut, near[nearest]]), np.concatenate([*at, feet[nearest]]))
    mended += Counter(
        {
            "junction added where separate lines cross": len(np.unique(crossings.round(3))),
            f"dead end joined to a separate line within {GAP_M:g} m": len(nearest),
        }
    )
    return _streets(np.append(starts, tips[nearest]), np.append(ends, feet[nearest]))


def _ends(town: StreetMap) -> tuple[Points, Points]:
    one, other = (town.x + 1j * town.y)[town.streets.T]
    return one, other


def _cross(one: Points, other: Points) -> Floats:
    return one.real * other.imag - one.imag * other.real


def _streets(starts: Points, ends: Points) -> StreetMap:
    points = np.append(starts, ends)
    _, first, index = np.unique((points / _SAME_POINT_M).round(), return_index=True, return_inverse=True)
    low, high = np.sort(index.reshape(2, -1), axis=0)
    streets = np.column_stack(np.divmod(np.unique((low * len(first) + high)[low != high]), len(first)))
    return StreetMap(points[first].real, points[first].imag, streets, has_bends=True)


def _cut(one: Points, other: Points, street: Indices, at: Points) -> tuple[Points, Points]:
    """The starts and ends of the pieces, after cutting each listed street at its point."""
    every = np.arange(len(one))
    owner, points = np.concatenate([every, street, every]), np.concatenate([one, at, other])
    order = np.lexsort((np.abs(points - one[owner]), owner))
    same, points = np.diff(owner[order]) == 0, points[order]
    return points[:-1][same], points[1:][same]


def _neighbours(town: StreetMap, label: str) -> tuple[Indices, Indices]:
    """Each pair of segments in different components that may come within GAP_M."""
    pieces, whole = shorten(town)
    lengths, parts = pieces.lengths(), town.parts()[whole]
    places = np.column_stack([pieces.x, pieces.y])[pieces.streets].mean(axis=1)
    tree, reach, main = KDTree(places), lengths.max() + GAP_M, np.bincount(parts).argmax()
    minor = np.flatnonzero(parts != main)
    pairs, seen = [], 0
    for some in np.array_split(minor, len(minor) // _SEGMENTS_PER_SEARCH + 1):
        own = KDTree(places[some])
        if (seen := seen + int(own.count_neighbors(tree, reach))) > MAX_NEIGHBOURS:
            raise MobilityError(f"{label}: too many separate lines lie close together; join or simplify them in a GIS")
        close = own.sparse_distance_matrix(tree, reach, output_type="ndarray")
        a, b = some[close["i"]], close["j"]
        kept = ((parts[a] < parts[b]) | (parts[b] == main)) & (close["v"] <= (lengths[a] + lengths[b]) / 2 + GAP_M)
        pairs.append(whole[a[kept]] * len(whole) + whole[b[kept]])
    a, b = np.divmod(np.unique(np.concatenate(pairs)), len(whole))
    return a, b
