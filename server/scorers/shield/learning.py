"""DBSCAN labels a region's reports, and three classifiers learn those labels."""

import numpy as np

from server.grid import Floats, Ints
from server.scorers.shield.evidence import DEVIATIONS, MARKS, mark_distances, mark_features
from server.scorers.shield.reports import Mask

# Examples that every training set gets, so that a region with no faulty report yet still knows both classes.
_SURELY_IN, _SURELY_OUT = np.abs(DEVIATIONS) <= 2, np.abs(DEVIATIONS) >= 8
_PARTS = 10**6


def cluster(marks: Ints, votes: Floats, epsilon: float, min_share: float) -> Mask:
    """Which reports are inliers: those in the cluster with most votes, since colluders form a dense cluster too."""
    from sklearn import config_context
    from sklearn.cluster import dbscan

    distinct, index = np.unique(marks, return_inverse=True)
    weight = (np.bincount(index, votes) / votes.sum() * _PARTS).round()
    with config_context(assume_finite=True, skip_parameter_validation=True):
        _, labels = dbscan(
            mark_distances()[np.ix_(distinct, distinct)],
            epsilon,
            min_samples=max(1, round(min_share * _PARTS)),
            metric="precomputed",
            sample_weight=weight,
        )
    if labels.max() < 0:
        return np.zeros(len(marks), dtype=np.bool_)
    inliers: Mask = (labels == np.bincount(labels + 1, weight)[1:].argmax())[index]
    return inliers


def densities(marks: Ints, votes: Floats, epsilon: float) -> Floats:
    """For every mark, the votes of these reports that lie within `epsilon` of it."""
    return np.asarray((mark_distances() <= epsilon) @ np.bincount(marks, votes, MARKS), dtype=np.float64)


def ensemble(marks: Ints, inliers: Mask, trees: int, seed: int) -> Ints:
    """For every mark, how many of the three classifiers call it an inlier.

    Asking them once about all marks spares scikit-learn's cost per call, which is far above its cost per report.
    """
    from sklearn import config_context
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neighbors import KNeighborsClassifier

    known, label = _SURELY_IN | _SURELY_OUT, _SURELY_IN.copy()
    known[marks], label[marks] = True, inliers
    label |= _SURELY_IN
    vectors = mark_features()
    forest = RandomForestClassifier(trees, max_features=None, random_state=seed)
    nearest = KNeighborsClassifier(1, metric="precomputed")
    distances = mark_distances()[:, known]
    with config_context(assume_finite=True, skip_parameter_validation=True):
        verdicts = [
            forest.fit(vectors[known], label[known]).predict(vectors),
            GaussianNB(priors=[0.5, 0.5], var_smoothing=1e-3).fit(vectors[known], label[known]).predict(vectors),
            nearest.fit(distances[known], label[known]).predict(distances),
        ]
    ayes: Ints = np.sum(verdicts, axis=0)
    return ayes
