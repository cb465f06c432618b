"""Tells an uploader's own readings from the others by their times and positions, without the exchange reports."""

import numpy as np

from experiments.metrics.privacy.curious.view import Flags, Ints, View, least_in_runs, run_starts

_BRISK_WALK_MPS = 1.5


def longest_step(view: View) -> float:
    """How far a node is taken to get between two instants: a brisk walk, or more if the uploads show more."""
    order = np.lexsort((view.instant, view.visit))
    follows = (np.diff(view.visit[order]) == 0) & (np.diff(view.instant[order]) == 1)
    # The last two readings of an upload are those most likely to lie on one path.
    follows &= np.roll(run_starts(view.visit[order]), -1)[1:]
    one, other = order[:-1][follows], order[1:][follows]
    steps = np.hypot(view.x[one] - view.x[other], view.y[one] - view.y[other])
    return max(_BRISK_WALK_MPS * view.interval_s, 1.5 * float(np.median(steps)) if len(steps) else 0.0)


def own_readings(view: View, step_m: float) -> Flags:
    """Follows each upload back in time from its newest reading, which had least time to be swapped.

    At each earlier instant the nearest reading continues the path, if it is within reach. All others are outliers.
    """
    visits = len(view.visits)
    sizes = np.maximum(np.bincount(view.visit, minlength=visits), 1)
    at_x, at_y = (np.bincount(view.visit, axis, visits) / sizes for axis in (view.x, view.y))
    at_instant = np.full(visits, np.inf)
    age = view.instants_until(view.visits["time"])[view.visit] - view.instant
    order = np.argsort(age, kind="stable")
    order = order[view.instant[order] >= _instants_at_last_upload(view)[view.visit[order]]]
    own = np.zeros(len(age), dtype=bool)
    for readings in np.split(order, np.flatnonzero(np.diff(age[order])) + 1):
        visit = view.visit[readings]
        distance = np.hypot(view.x[readings] - at_x[visit], view.y[readings] - at_y[visit])
        nearest = least_in_runs(distance, run_starts(visit))
        # A walk wanders, so its reach grows with the root of the time.
        reach = step_m * np.sqrt(at_instant[visit[nearest]] - view.instant[readings[nearest]])
        taken = readings[nearest[distance[nearest] <= reach]]
        own[taken], visit = True, view.visit[taken]
        at_x[visit], at_y[visit], at_instant[visit] = view.x[taken], view.y[taken], view.instant[taken]
    return own


def _instants_at_last_upload(view: View) -> Ints:
    """For each visit. What its node sensed before that went out with an earlier upload, or to others."""
    uploads = np.flatnonzero(view.visits["uploaded"])
    uploads = uploads[np.argsort(view.visits["node"][uploads], kind="stable")]
    passed = np.zeros(len(view.visits), dtype=np.int64)
    before = np.roll(view.instants_until(view.visits["time"][uploads]), 1)
    passed[uploads] = np.where(run_starts(view.visits["node"][uploads]), 0, before)
    return passed
