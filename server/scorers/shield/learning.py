"""The two learning steps of SHIELD+: DBSCAN labels a region's reports, and three classifiers learn those labels.

Both work on the bins of `features` and not on single reports, so their cost does not grow with the reports. Where the
paper counts points (Section IV-C), votes are summed here, so that one author cannot form a dense cluster alone.
"""

import numpy as np

from server.grid import Floats, Ints, Mask
from server.scorers.shield.features import BIN_DEVIATIONS, BINS, bin_distances, bin_features

CLASSIFIERS = 3

# Examples that every training set gets, so that a region with no faulty report yet still knows both classes.
_SURE_INLIERS = np.abs(BIN_DEVIATIONS) <= 2
_SURE_OUTLIERS = np.abs(BIN_DEVIATIONS) >= 8
_TOTAL_WEIGHT = 10**6  # scikit-learn wants a whole number for MinPoints, so votes are counted in millionths


def cluster(bins: Ints, votes: Floats, epsilon: float, min_share: float) -> Mask:
    """Return which reports are inliers, by DBSCAN with the radius `epsilon` and `min_share` of the votes as MinPoints.

    Only the cluster with most votes counts, since colluders form a dense cluster too.
    """
    from sklearn import config_context
    from sklearn.cluster import dbscan

    distinct, index = np.unique(bins, return_inverse=True)
    weight = (np.bincount(index, votes) / votes.sum() * _TOTAL_WEIGHT).round()
    with config_context(assume_finite=True, skip_parameter_validation=True):
        _, labels = dbscan(
            bin_distances()[np.ix_(distinct, distinct)],
            epsilon,
            min_samples=max(1, round(min_share * _TOTAL_WEIGHT)),
            metric="precomputed",
            sample_weight=weight,
        )
    # DBSCAN numbers its clusters from 0, and labels noise -1.
    if labels.max() < 0:
        return np.zeros(len(bins), dtype=np.bool_)
    heaviest = np.bincount(labels + 1, weight)[1:].argmax()
    inliers: Mask = (labels == heaviest)[index]
    return inliers


def densities(bins: Ints, votes: Floats, epsilon: float) -> Floats:
    """Return the density ρ at every bin: the votes of these reports that lie within `epsilon` of it."""
    return np.asarray((bin_distances() <= epsilon) @ np.bincount(bins, votes, BINS), dtype=np.float64)


def ensemble(bins: Ints, inliers: Mask, trees: int, seed: int) -> Ints:
    """Train Section IV-G's classifiers on labelled reports, and return how many of them accept each of all bins.

    They are a random forest, naive Bayes and the nearest neighbour. Asking them once about all bins spares
    scikit-learn's cost per call, which is far above its cost per report.
    """
    from sklearn import config_context
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neighbors import KNeighborsClassifier

    is_example = _SURE_INLIERS | _SURE_OUTLIERS
    is_example[bins] = True
    is_inlier = np.zeros(BINS, dtype=np.bool_)
    is_inlier[bins] = inliers
    labels = (is_inlier | _SURE_INLIERS)[is_example]

    vectors = bin_features()
    distances = bin_distances()[:, is_example]
    forest = RandomForestClassifier(trees, max_features=None, random_state=seed)
    bayes = GaussianNB(priors=[0.5, 0.5], var_smoothing=1e-3)
    nearest = KNeighborsClassifier(1, metric="precomputed")
    with config_context(assume_finite=True, skip_parameter_validation=True):
        verdicts = [
            forest.fit(vectors[is_example], labels).predict(vectors),
            bayes.fit(vectors[is_example], labels).predict(vectors),
            nearest.fit(distances[is_example], labels).predict(distances),
        ]
    approvals: Ints = np.sum(verdicts, axis=0)
    return approvals
