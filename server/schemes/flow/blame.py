"""Divides the blame for bad transfers between givers and takers, by belief propagation.

A giver reports that few of its triplets arrived. Either the taker dropped them, or the giver lies. One transfer cannot
tell which, but the two nodes' transfers with other partners can: a dropper is accused by all of its givers, and a liar
accuses all of its takers.

The model. Each node has two hidden properties, and the caller supplies each transfer's likelihoods:

- As a taker it is of a kind k, such as "drops a quarter". Kind 0 is honest.
- As a giver it lies about a share λ of its transfers, which is one of `LYING_SHARES`. Share 0 is honest.
- A transfer has the likelihood (1 - λ) · if_truthful[k] + λ · if_lying, with its giver's λ and its taker's k.

The inference. The exact posterior sums over all nodes' properties at once. Belief propagation approximates it by
messages along the edges of a graph that has one edge per (giver, taker) pair:

1. A pair's message to its taker is, for each k, the log likelihood of the pair's transfers at the giver's expected λ.
2. Its message to its giver is, for each λ, their log likelihood with `if_truthful` averaged over the taker's kinds.
3. A node's log belief is its log prior plus the messages of all its pairs.

The expectations in steps 1 and 2 use the partner's belief *without this pair's own message*. Otherwise an accusation
would return as evidence for itself. The graph has loops, so the steps are repeated. Each call starts from the expected
λ that the last one ended with, so two sweeps are enough, and the cost is linear in the number of transfers.

Accomplices can report as many exchanges as they like. A pair's messages are therefore scaled down to the weight of
`pair_limit` transfers at most.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from server.grid import Floats, Ints

LYING_SHARES = np.array([0.0, 0.1, 0.3, 0.6, 0.95])
LYING_LOG_PRIOR = np.log([0.98, 0.005, 0.005, 0.005, 0.005])

PRIOR_LYING_CHANCE = float(np.exp(LYING_LOG_PRIOR) @ LYING_SHARES)
"""The expected λ of a giver about whom nothing is known."""

TINY = 1e-30
"""Added to a likelihood before dividing by it or taking its logarithm."""

_SWEEPS = 2


@dataclass(frozen=True, eq=False)
class Blame:
    """The result of `share_blame`. The chances per transfer rest on its two nodes' other pairs alone."""

    # Per node:
    taker_log_odds: Floats  # that it is not of the honest kind
    giver_log_odds: Floats  # that it lies
    # Per transfer:
    lying_chance: Floats  # the giver's expected λ
    truthful_likelihood: Floats  # `if_truthful`, averaged over the taker's kinds
    innocence: Floats  # the chance that both nodes are honest
    weight: Floats  # 1, or less in a pair with more than `pair_limit` transfers


def cheating_log_odds(log_beliefs: Floats) -> Floats:
    """Return each node's log odds of not being honest. `log_beliefs` is kinds × nodes, with the honest kind first."""
    log_odds: Floats = np.logaddexp.reduce(log_beliefs[1:], axis=0) - log_beliefs[0]
    return log_odds


def share_blame(
    *,
    givers: Ints,
    takers: Ints,
    if_truthful: Floats,
    if_lying: Floats,
    lying_chance: Floats,
    taker_log_prior: Floats,
    nodes: int,
    pair_limit: float,
) -> Blame:
    """Run belief propagation over the transfers.

    `if_truthful` is kinds × transfers, and `taker_log_prior` has an entry per kind. The other arrays have one per
    transfer. `lying_chance` is that of the last call's result, and `PRIOR_LYING_CHANCE` for a new transfer.
    """
    keys, pair_of, transfers = np.unique(givers * nodes + takers, return_inverse=True, return_counts=True)
    pair_givers, pair_takers = np.divmod(keys, nodes)
    pair_weight = np.minimum(1, pair_limit / transfers)

    def update_beliefs(likelihoods: Iterable[Floats], receivers: Ints, log_prior: Floats) -> tuple[Floats, Floats]:
        """Send each pair's message to its receiver, given the transfers' likelihoods under one kind after another.

        Returns the log beliefs (kinds × nodes), and the chances of each receiver's kinds without the pair's own
        message (kinds × pairs).
        """
        log_beliefs = np.empty((len(log_prior), nodes))
        without_pair = np.empty((len(log_prior), len(keys)))
        # Kind by kind and in place, because a large swarm's temporaries cost more in page faults than in arithmetic.
        for kind, likelihood in enumerate(likelihoods):
            messages = np.bincount(pair_of, np.log(likelihood + TINY), len(keys)) * pair_weight
            log_beliefs[kind] = log_prior[kind] + np.bincount(receivers, messages, nodes)
            without_pair[kind] = log_beliefs[kind][receivers] - messages
        without_pair -= without_pair.max(axis=0)
        chances = np.exp(np.maximum(without_pair, -80, out=without_pair), out=without_pair)
        chances /= chances.sum(axis=0)
        return log_beliefs, chances

    for _ in range(_SWEEPS):
        truth_chance = 1 - lying_chance
        by_lying = lying_chance * if_lying
        by_kind = (truth_chance * likelihood + by_lying for likelihood in if_truthful)
        taker_beliefs, kind_chances = update_beliefs(by_kind, pair_takers, taker_log_prior)
        truthful_likelihood = np.einsum("kt,kt->t", kind_chances.take(pair_of, axis=1), if_truthful)

        by_share = ((1 - share) * truthful_likelihood + share * if_lying for share in LYING_SHARES)
        giver_beliefs, share_chances = update_beliefs(by_share, pair_givers, LYING_LOG_PRIOR)
        lying_chance = np.einsum("k,kp->p", LYING_SHARES, share_chances)[pair_of]

    return Blame(
        taker_log_odds=cheating_log_odds(taker_beliefs),
        giver_log_odds=cheating_log_odds(giver_beliefs),
        lying_chance=lying_chance,
        truthful_likelihood=truthful_likelihood,
        innocence=(kind_chances[0] * share_chances[0])[pair_of],
        weight=pair_weight[pair_of],
    )
