"""Tells an uploader's own readings from the others by their times and positions, without the exchange reports.

A node's own readings lie on one path, with one reading at each instant. What it got from others lies anywhere. The
newest reading in an upload had the least time to be swapped, so it is taken for the uploader's own, and the path is
followed back from there. At each earlier instant the nearest reading continues it, if that is within reach. The path
ends at the node's upload before, which emptied its buffer. All readings off the path are outliers.
"""

import numpy as np

from experiments.metrics.privacy.curious.view import Flags, Ints, View, least_in_runs, run_starts

_BRISK_WALK_MPS = 1.5
_LONGEST_PER_MEDIAN_STEP = 1.5


def longest_step(view: View) -> float:
    """Estimate how many metres a node gets between two instants: a brisk walk, or more if the uploads show more."""
    order = np.lexsort((view.instant, view.visit))
    is_step = (np.diff(view.visit[order]) == 0) & (np.diff(view.instant[order]) == 1)
    # The last two readings of an upload are those most likely to lie on one path.
    ends_upload = np.roll(run_starts(view.visit[order]), -1)
    is_step &= ends_upload[1:]
    earlier = order[:-1][is_step]
    later = order[1:][is_step]
    steps = np.hypot(view.x[earlier] - view.x[later], view.y[earlier] - view.y[later])
    median_step = float(np.median(steps)) if len(steps) else 0.0
    return max(_BRISK_WALK_MPS * view.interval_s, _LONGEST_PER_MEDIAN_STEP * median_step)


def own_readings(view: View, step_m: float) -> Flags:
    """Return for each delivered reading whether it lies on its uploader's path. All uploads are followed at once."""
    visits = len(view.visits)
    # Where each upload's path has got to. It starts at the upload's centre, with no limit on its first step.
    sizes = np.maximum(np.bincount(view.visit, minlength=visits), 1)
    path_x = np.bincount(view.visit, view.x, visits) / sizes
    path_y = np.bincount(view.visit, view.y, visits) / sizes
    path_instant = np.full(visits, np.inf)

    # A reading's age is the number of instants from its sensing to its upload.
    age = view.instants_until(view.visits["time"])[view.visit] - view.instant
    order = np.argsort(age, kind="stable")
    order = order[view.instant[order] >= _instants_at_previous_upload(view)[view.visit[order]]]
    is_own = np.zeros(len(age), dtype=bool)
    for readings in np.split(order, np.flatnonzero(np.diff(age[order])) + 1):
        visit = view.visit[readings]
        distance = np.hypot(view.x[readings] - path_x[visit], view.y[readings] - path_y[visit])
        nearest = least_in_runs(distance, run_starts(visit))
        # A walk wanders, so its reach grows with the root of the time.
        reach = step_m * np.sqrt(path_instant[visit[nearest]] - view.instant[readings[nearest]])
        on_path = readings[nearest[distance[nearest] <= reach]]
        is_own[on_path] = True
        extended = view.visit[on_path]
        path_x[extended] = view.x[on_path]
        path_y[extended] = view.y[on_path]
        path_instant[extended] = view.instant[on_path]
    return is_own


def _instants_at_previous_upload(view: View) -> Ints:
    """Return for each visit how many instants had passed at its node's last upload that was not empty."""
    uploads = np.flatnonzero(view.visits["uploaded"])
    uploads = uploads[np.argsort(view.visits["node"][uploads], kind="stable")]
    at_previous = np.roll(view.instants_until(view.visits["time"][uploads]), 1)
    passed = np.zeros(len(view.visits), dtype=np.int64)
    passed[uploads] = np.where(run_starts(view.visits["node"][uploads]), 0, at_previous)
    return passed
