"""Describes pairs of a reading and a possible author to a classifier.

    uploads      who uploaded the reading, how late, and whose fresh uploads come from its neighbourhood
    visits       when the candidate visited around that time, and with how much. An author retransmits at a visit
    reports      the candidate's chance by `SlotMatching`
    trust table  when the candidate was convicted, and how much spam was traced to it
    handovers    whether it gave or took this very triplet, how soon after the sensing, and with which ticket
    complaints   whether it lost a triplet of about that time, of which this may be the retransmission
    meetings     whether it is known to have met somebody who was probably near the reading, or a colluder that was

Most clues are also averaged along the reading's track, so that one traced reading gives its neighbours away. No clue
holds an identity's number, a place or a time of day, so what is learned on one run carries over to another.
"""

from collections.abc import Iterator

import numpy as np

from experiments.metrics.privacy.curious.authors import SlotMatching
from experiments.metrics.privacy.curious.knowledge import TINY, UNKNOWN, Grid, Knowledge, lowest
from experiments.metrics.privacy.curious.outliers import longest_step
from experiments.metrics.privacy.curious.routes import RouteModel
from experiments.metrics.privacy.curious.tracks import Tracks
from experiments.metrics.privacy.curious.view import Floats, Ints, run_starts

_CANDIDATES = 10
_SHORT_MEMORY = 0.5
_LONG_MEMORY = 0.88
# Stands for the time to something that never happens.
_NEVER_S = 1e5
# The nearness of a partner who seems far away, since the guesses may be wrong.
_FAR = 0.003


class Clues:
    """The clues of one run."""

    def __init__(self, known: Knowledge) -> None:
        self._known = known
        view = known.view
        self._step_m = longest_step(view)
        self._rows = np.arange(len(known.value))
        self._uploaded = self._grid_of(self._rows, known.uploader, 1.0)
        shown = np.flatnonzero(known.author != UNKNOWN)
        self._shown = self._grid_of(shown, known.author[shown], 1.0)
        freshness = np.exp(-known.age / max(np.median(known.age) / 2, 1))
        self._fresh_nearby = self._nearby(self._grid_of(self._rows, known.uploader, freshness), self._step_m)
        self._by_reports = self._chances_by_reports()
        handovers = known.handovers[known.handovers["reading"] != UNKNOWN]
        handovers = handovers[np.lexsort((handovers["time"], handovers["reading"]))]
        self._first_handovers = first = handovers[run_starts(handovers["reading"])]
        delay = (first["time"] - known.sensed_at[first["reading"]]).clip(min=0)
        self._gave_first = self._grid_of(first["reading"], first["giver"], 1 / (1 + delay / view.interval_s))
        self._relayed = self._grid_of(handovers["reading"], handovers["giver"], 1.0)
        self._relayed[handovers["reading"], handovers["taker"]] = 2
        self._complained = self._complaints()
        self._sighted = self._sightings()

    def first_guess(self) -> Grid:
        """Return rough weights of each reading's authors, to start from."""
        weights = self._uploaded + 3 * (self._by_reports + self._gave_first) + self._sighted + self._complained
        return np.asarray(weights + 0.1 * self._fresh_nearby + 0.01)

    def describe(self, authors: Grid, tracks: Tracks) -> tuple[Ints, Grid]:
        """Return the most promising candidates for each reading, and a row of features for each of those pairs.

        `authors` has the chances that the round before arrived at.
        """
        known = self._known
        before, after = tracks.beliefs(authors)
        along = tracks.mean_along(authors, _LONG_MEMORY)
        promise = authors + along + (before + after) / 2 + self._uploaded + self._gave_first
        promise[:, known.colluders] = -1
        candidates = lowest(-promise, _CANDIDATES)

        def grids() -> Iterator[Grid]:
            yield from (authors, before, after, along, self._relayed, tracks.mean_along(self._uploaded, _SHORT_MEMORY))
            joint = authors * before * after
            yield joint / joint.sum(axis=1, keepdims=True)
            clues = self._uploaded, self._fresh_nearby, self._by_reports, self._shown, self._gave_first
            for clue in (*clues, self._complained, self._sighted, self._meetings(authors)):
                yield clue
                yield tracks.mean_along(clue, _LONG_MEMORY) if clue.any() else clue

        columns = [np.take_along_axis(grid, candidates, axis=1) for grid in grids()]
        for column in (*self._of_readings(tracks), *self._of_candidates(candidates)):
            columns.append(np.broadcast_to(column.astype(np.float32), candidates.shape))
        return candidates, np.array(columns).reshape(len(columns), -1).T

    def _of_readings(self, tracks: Tracks) -> Iterator[Floats]:
        """Yield the features that are the same for all of a reading's candidates, as columns."""
        known = self._known
        view = known.view
        own = np.column_stack([known.flagged, known.age]).astype(np.float32)
        first = self._first_handovers
        handover = np.full((len(own), 4), -1.0)
        sensed_at = known.sensed_at[first["reading"]]
        times = first["time"] - sensed_at, first["deadline"] - sensed_at, first["deadline"] - first["time"]
        handover[first["reading"]] = np.nan_to_num(np.column_stack([first["hops"], *times]), nan=-1.0)
        _, group, sizes = np.unique(
            view.visit * len(view.instants) + view.instant, return_inverse=True, return_counts=True
        )
        upload = view.visits["uploaded"][view.visit], sizes[group]
        for column in np.column_stack([own, tracks.mean_along(own, _LONG_MEMORY), handover, *upload]).T:
            yield column[:, None]

    def _of_candidates(self, candidates: Ints) -> Iterator[Floats]:
        """Yield the features from the candidates' visits and from the trust table."""
        known = self._known
        sensed_at = known.sensed_at[:, None]
        age = known.age[:, None]
        yield (known.untrusted_at[candidates] - sensed_at).clip(max=_NEVER_S)
        traced = known.author[(known.author != UNKNOWN) & known.flagged]
        yield np.bincount(traced, minlength=known.view.identities)[candidates].astype(float)
        # All visits lie on one axis, each identity's in a stretch of its own.
        visits = np.sort(known.view.visits, order=["node", "time"])
        stretch = visits["time"].max() + known.view.instants[-1] + known.timeout_s + 1
        axis = visits["node"] * stretch + visits["time"]
        for wait, skipped in ((0.0, 0), (0.0, 1), (known.timeout_s, 0)):
            place = np.searchsorted(axis, candidates * stretch + sensed_at + wait) + skipped
            visit = visits.take(place, mode="clip")
            exists = (place < len(visits)) & (visit["node"] == candidates)
            yield np.where(exists, age - (visit["time"] - sensed_at), -_NEVER_S)
            yield np.where(exists, visit["uploaded"], -1.0)

    def _grid_of(self, readings: Ints, nodes: Ints, values: Floats | float) -> Grid:
        grid = self._known.new_grid()
        grid[readings, nodes] = values
        return grid

    def _nearby(self, evidence: Grid, reach_m: float) -> Grid:
        """Sum the evidence of the other readings of the same instant, the nearer the more."""
        known = self._known
        total = known.new_grid()
        for readings in known.by_instant if known.has_positions else ():
            closeness = np.exp(-known.distances(readings, readings).astype(np.float32) / reach_m) + TINY
            np.fill_diagonal(closeness, 0)
            total[readings] = closeness @ evidence[readings]
        return total

    def _chances_by_reports(self) -> Grid:
        view = self._known.view
        if not len(view.statements):
            return self._known.new_grid()
        chances = SlotMatching(view, RouteModel(view), self._rows).posterior.tocoo()
        return self._grid_of(chances.row.astype(int), chances.col.astype(int) % view.identities, chances.data)

    def _complaints(self) -> Grid:
        """Mark the readings that may be retransmissions of what an identity complained of: the fresher, the more."""
        known = self._known
        grid = known.new_grid()
        late = np.flatnonzero(known.age > known.timeout_s)
        for complaint in known.complaints:
            held_s = complaint["time"] - known.sensed_at[late]
            fits = (held_s >= 0) & (known.age[late] - held_s > known.timeout_s)
            grid[late[fits], complaint["giver"]] += np.exp(-held_s[fits] / (3 * known.view.interval_s))
        return grid

    def _sightings(self) -> Grid:
        """Share each sighting out among the readings of the instants before and after it, by their nearness."""
        known = self._known
        view = known.view
        grid = known.new_grid()
        for node, time, x, y in known.sightings.tolist():
            after = int(np.searchsorted(view.instants, time))
            for instant in range(max(after - 1, 0), min(after + 1, len(view.instants))):
                readings = known.by_instant[instant]
                reach = self._step_m * (0.03 + abs(view.instants[instant] - time) / view.interval_s)
                weights = np.exp(-2 * (np.hypot(view.x[readings] - x, view.y[readings] - y) / reach) ** 2)
                weights[np.isin(known.author[readings], known.colluders)] = 0
                grid[readings, node] += weights / (weights.sum() + 0.01)
        return grid

    def _meetings(self, authors: Grid) -> Grid:
        """Rate each identity's known meetings of that time: above 0 if its partners were near, and else below."""
        known = self._known
        view = known.view
        statements = view.statements
        handovers = known.handovers
        one = np.concatenate([statements["node"], handovers["giver"]])
        other = np.concatenate([statements["partner"], handovers["taker"]])
        instant = view.instants_until(np.concatenate([statements["time"], handovers["time"]]) - view.interval_s / 2)
        exists = np.maximum(one, other) < view.identities
        rating = known.new_grid()
        if known.has_positions and exists.any():
            nearness = self._nearby(authors, self._step_m / 2)
            odds = np.log((nearness + _FAR) / (nearness.mean() + _FAR))
            for number, readings in enumerate(known.by_instant):
                met = np.zeros((view.identities,) * 2, np.float32)
                now = exists & (instant == number)
                met[one[now], other[now]] = 1
                met[other[now], one[now]] = 1
                rating[readings] = odds[readings] @ met
        return rating
