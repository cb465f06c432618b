"""Asks whether the spam that points at a node could have been steered at it.

`spam` takes every origin's spam to spread alike among its partners. A coalition that hands its spam to a victim alone,
or uploads spam only after meeting the victim, makes the victim look like the origin. The suspect's own uploads tell
these stories apart:

    story         spam in an upload, beyond what the other origins explain
    own           in proportion to its own readings there, or to the upload's size if it replays
    steered       in proportion to what it took from hostile partners, and none if it met none
    elsewhere     none

Nobody knows which partners are hostile, so each is taken to be with the chance c, up to `max_coalition`. If a share ρ
of their triplets is spam, and w[j] triplets of the upload came in by exchange j, the steered spam has the mean
c · ρ · Σ w[j]. Its variance exceeds a Poisson count's by c · (1 - c) · ρ² · Σ w[j]², which a negative binomial models.

Each story is taken at its best parameters. The result is how much better "own" fits than the better of the others.
"""

import numpy as np
from scipy.special import gammaln

from server.grid import Floats
from server.schemes.flow.intervals import UploadInterval

_RATES = np.array([[0.0], [0.03], [0.06], [0.1], [0.15], [0.22], [0.32], [0.45], [0.6], [0.8], [1.0]])
_SHARES_OF_MAX_COALITION = (0.2, 0.6, 1.0)
_MISFIT_CHANCE = 1e-4  # so that no single upload decides


def taken_into_upload(interval: UploadInterval) -> list[float]:
    """Return how many of the upload's triplets each exchange is expected to have brought, the last one first."""
    taken = []
    staying = 1.0
    for step in reversed(interval.steps):
        taken.append(step.kept * staying)
        staying *= 1 - step.given_share
    return taken


def own_spam_log_ratio(
    *, spam: Floats, size: Floats, own: Floats, explained: Floats, taken: Floats, squares: Floats, max_coalition: float
) -> float:
    """Return the log likelihood ratio of "own" to the best other story, from arrays over one node's uploads.

    `own` counts its own readings, and `explained` the spam that other origins account for. `taken` is Σ w[j], and
    `squares` is Σ w[j]².
    """
    if_own = max(_best_fit(spam, explained + _RATES * source, np.zeros(1)) for source in (own, size))
    chances = [share * max_coalition for share in _SHARES_OF_MAX_COALITION]
    if_framed = max(_best_fit(spam, explained + c * _RATES * taken, c * (1 - c) * _RATES**2 * squares) for c in chances)
    return if_own - if_framed


def _best_fit(spam: Floats, means: Floats, extra_variance: Floats) -> float:
    """Return the counts' highest negative binomial log likelihood, over the rows of `means`."""
    shape = means**2 / np.maximum(extra_variance, means**2 / 1e4)
    log_chances = (
        gammaln(spam + shape)
        - gammaln(shape)
        - gammaln(spam + 1)
        - shape * np.log1p(means / shape)
        - spam * np.log1p(shape / means)
    )
    return float(np.logaddexp(log_chances, np.log(_MISFIT_CHANCE)).sum(axis=1).max())
