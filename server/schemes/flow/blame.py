"""Shares out the blame for what went wrong between a giver and a taker, by belief propagation.

Each transfer is a row. The taker has one of a few kinds, of which the first is honest. The giver lies in some share
of its rows. A row's likelihood is `if_truthful[kind]` when the giver told the truth, and `if_lying` when it did not.
One bad row can be either side's doing; their rows with other partners tell which.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from server.grid import Floats, Ints

_LYING_SHARES = np.array([0.0, 0.1, 0.3, 0.6, 0.95])
_LYING_PRIOR = np.log([0.98, 0.005, 0.005, 0.005, 0.005])
_SWEEPS = 2
_TINY = 1e-30

UNKNOWN_GIVER = float(np.exp(_LYING_PRIOR) @ _LYING_SHARES)
"""The chance that a stranger lies in a row."""


@dataclass(frozen=True, eq=False)
class Blame:
    """Per node, the log odds that it cheats in each role. Per row, what its two sides' other rows say."""

    takers: Floats
    givers: Floats
    lying: Floats
    truthful: Floats  # the likelihood, if the giver told the truth
    innocence: Floats  # the chance that both sides are honest
    weight: Floats


def log_odds(beliefs: Floats) -> Floats:
    """Of any kind but the first, given log beliefs with a row per kind."""
    odds: Floats = np.logaddexp.reduce(beliefs[1:], axis=0) - beliefs[0]
    return odds


def share_blame(
    givers: Ints,
    takers: Ints,
    if_truthful: Floats,
    if_lying: Floats,
    lying: Floats,
    taker_prior: Floats,
    nodes: int,
    pair_limit: float,
) -> Blame:
    """`if_truthful` has a line per kind. `lying` comes from the last call, so a few sweeps are enough."""
    keys, pair, repeats = np.unique(givers * nodes + takers, return_inverse=True, return_counts=True)
    # Accomplices can report as many exchanges as they like, so a pair has only so much say.
    pair_weight = np.minimum(1, pair_limit / repeats)

    def believe(likelihoods: Iterable[Floats], owners: Ints, prior: Floats) -> tuple[Floats, Floats]:
        """The nodes' log beliefs, and for each pair the chances of its node's kinds by the other pairs alone."""
        beliefs, others = np.empty((len(prior), nodes)), np.empty((len(prior), len(keys)))
        # Kind by kind and in place, because a city's temporaries cost more in page faults than in arithmetic.
        for kind, line in enumerate(likelihoods):
            by_pair = np.bincount(pair, np.log(line + _TINY), len(keys)) * pair_weight
            beliefs[kind] = prior[kind] + np.bincount(owners, by_pair, nodes)
            others[kind] = beliefs[kind][owners] - by_pair
        others -= others.max(axis=0)
        chances = np.exp(np.maximum(others, -80, out=others), out=others)
        chances /= chances.sum(axis=0)
        return beliefs, chances

    for _ in range(_SWEEPS):
        truth, lie = 1 - lying, lying * if_lying
        taker_beliefs, kinds = believe((truth * line + lie for line in if_truthful), keys % nodes, taker_prior)
        truthful = np.einsum("kr,kr->r", kinds.take(pair, axis=1), if_truthful)
        by_share = ((1 - share) * truthful + share * if_lying for share in _LYING_SHARES)
        giver_beliefs, shares = believe(by_share, keys // nodes, _LYING_PRIOR)
        lying = np.einsum("k,kp->p", _LYING_SHARES, shares)[pair]
    innocence = (kinds[0] * shares[0])[pair]
    return Blame(log_odds(taker_beliefs), log_odds(giver_beliefs), lying, truthful, innocence, pair_weight[pair])
