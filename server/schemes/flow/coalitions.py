"""Asks whether a coalition could have made the evidence against a node, and limits the node's odds if so.

A bad transfer shows that one of its two nodes cheats, and no more. "Five givers slander ten takers" and "ten takers
drop what five givers hand them" give the same reports. `blame` takes cheats to act alone, so it picks the story with
fewer of them, which a coalition can turn against its victims.

If a node is innocent, every partner in dispute with it is hostile. So the question is what share of its partners the
trouble involves. Let L[k, j] be how much better cheating of kind k explains its transfers with partner j than honesty
does. Trouble with a share c of the partners then has the likelihood ratio

    fit(c) = max over k of  Π_j (c · L[k, j] + 1 - c).

A coalition can bring about any c up to `max_coalition`, and only the node itself a larger one. Its odds of cheating
are held to the best fit above that bound, over the best fit within it.

- A partner multiplies that ratio by 1 / `max_coalition` at most, however often and loudly it speaks. With half of the
  swarm hostile, odds of 1,000 to 1 take ten partners in dispute, and more for each that is content.
- A node that cheats in spells troubles few of its partners overall, but all whom it meets in a spell, which no
  coalition can arrange. So the same ratio is also taken hour by hour, each partner counting in its latest hour alone.
- A node's partners are taken to be a fair sample of the swarm. Anyone can invent a meeting, so only those count whom
  the node itself says that it met.
"""

from dataclasses import dataclass
from math import log

import numpy as np
from numpy.typing import NDArray

from server.grid import Floats, Ints
from server.schemes.flow.blame import LYING_SHARES, TINY, Blame

_SHARES_OF_MAX_COALITION = np.array([0.05, 0.2, 0.5, 1.0])
_SPELL_S = 3600.0
_ACTIVE_SPELLS = 1 / 3
_SPELL_DOUBT = log(10)  # lower odds of cheating in spells arise by chance
_SMALLEST_FLOAT = 1e-300
_GRAVE_LOG_RATIO = log(1e4)  # a pair whose transfers are so much likelier with a cheat in it is in grave dispute


@dataclass(frozen=True, eq=False)
class Testimony:
    """The transfers that were given to `share_blame`, with the same likelihoods."""

    times: Floats
    givers: Ints
    takers: Ints
    if_truthful: Floats
    if_lying: Floats
    # Whether that side reported the meeting at all:
    giver_stated: NDArray[np.bool_]
    taker_stated: NDArray[np.bool_]


def limit_blame(testimony: Testimony, blame: Blame, max_coalition: float) -> tuple[Floats, Floats]:
    """Return the givers' and the takers' log odds, each held to what a coalition could not have brought about.

    Where a coalition is the better explanation, both sides of each grave dispute are left at even odds.
    """
    nodes = len(blame.giver_log_odds)
    as_giver = blame.giver_log_odds.copy()
    as_taker = blame.taker_log_odds.copy()
    roles = (
        (blame.giver_log_odds, as_giver, as_taker, testimony.givers, testimony.takers, testimony.giver_stated),
        (blame.taker_log_odds, as_taker, as_giver, testimony.takers, testimony.givers, testimony.taker_stated),
    )
    for log_odds, limited, of_partners, own_side, other_side, stated in roles:
        rows = np.flatnonzero((log_odds > 0)[own_side])
        if not len(rows) or not max_coalition:
            continue
        keys, pair_of = np.unique(own_side[rows] * nodes + other_side[rows], return_inverse=True)
        suspect_of, partner_of = np.divmod(keys, nodes)
        suspects, first_pairs = np.unique(suspect_of, return_index=True)
        log_ratios = _pair_log_ratios(testimony, rows, pair_of)
        has_met = np.bincount(pair_of, stated[rows]) > 0

        steady = _steady_log_odds(log_ratios * has_met, first_pairs, max_coalition)
        in_spells = _spell_log_odds(testimony, rows, stated[rows], pair_of, suspect_of, max_coalition)
        limits = np.maximum(steady, in_spells)
        limited[suspects] = np.minimum(log_odds[suspects], limits.clip(0))
        is_open = np.isin(suspect_of, suspects[(steady <= 0) & (in_spells < _SPELL_DOUBT)]) & (
            log_ratios.max(axis=0) > _GRAVE_LOG_RATIO
        )
        opponents = partner_of[is_open]
        of_partners[opponents] = of_partners[opponents].clip(0)
    return as_giver, as_taker


def _pair_log_ratios(testimony: Testimony, rows: Ints, pair_of: Ints) -> Floats:
    """Return ln L as kinds × pairs. The kinds are those of a cheating taker, and then those of a lying giver."""
    if_truthful = testimony.if_truthful[:, rows]
    shares = LYING_SHARES[1:, None]
    if_cheating = np.concatenate([if_truthful[1:], (1 - shares) * if_truthful[0] + shares * testimony.if_lying[rows]])
    by_transfer = np.log((if_cheating + TINY) / (if_truthful[0] + TINY))
    return np.array([np.bincount(pair_of, by_kind) for by_kind in by_transfer])


def _steady_log_odds(log_ratios: Floats, first_pairs: Ints, max_coalition: float) -> Floats:
    """Return each suspect's log ratio of the two best fits. Its pairs are the columns from its `first_pairs` on."""
    beyond = np.array([1, (1 + max_coalition) / 2])
    log_odds: Floats = _log_fits_over_coalition(log_ratios, first_pairs, beyond, max_coalition).max(axis=0)
    return log_odds


def _spell_log_odds(
    testimony: Testimony, rows: Ints, stated: NDArray[np.bool_], pair_of: Ints, suspect_of: Ints, max_coalition: float
) -> Floats:
    """Return each suspect's log odds of cheating on all partners in some spells, against a coalition's doing."""
    # Invented meetings are put into an hour of their own, where they count for nothing.
    spells = np.where(stated, testimony.times[rows] // _SPELL_S, -1)
    last_spell = np.full(len(suspect_of), -1.0)
    np.maximum.at(last_spell, pair_of, spells)
    is_last = spells == last_spell[pair_of]
    log_ratios = _pair_log_ratios(testimony, rows[is_last], pair_of[is_last]) * (last_spell >= 0)

    order = np.lexsort((last_spell, suspect_of))
    starts_suspect = np.append(True, np.diff(suspect_of[order]) != 0)
    first_pairs = np.flatnonzero(starts_suspect | np.append(True, np.diff(last_spell[order]) != 0))
    if_active = _log_fits_over_coalition(log_ratios[:, order], first_pairs, np.ones(1), max_coalition)
    by_spell = np.logaddexp(log(_ACTIVE_SPELLS) + if_active, log(1 - _ACTIVE_SPELLS))
    log_odds: Floats = np.add.reduceat(by_spell, np.flatnonzero(starts_suspect[first_pairs]), axis=1).max(axis=0)
    return log_odds


def _log_fits_over_coalition(log_ratios: Floats, first_pairs: Ints, shares: Floats, max_coalition: float) -> Floats:
    """Return each kind's best log fit at these `shares`, less a coalition's best, as kinds × groups of pairs."""
    # Each pair's likelihoods are scaled by the largest, which keeps them finite and cancels in the ratio.
    scale = log_ratios.max(axis=0).clip(0)
    if_cheating = np.exp(log_ratios - scale)
    if_honest = np.exp(-scale)

    def best_log_fits(candidates: Floats) -> Floats:
        by_pair = (np.log(share * if_cheating + (1 - share) * if_honest + _SMALLEST_FLOAT) for share in candidates)
        best: Floats = np.max([np.add.reduceat(terms, first_pairs, axis=1) for terms in by_pair], axis=0)
        return best

    log_fits: Floats = best_log_fits(shares) - best_log_fits(max_coalition * _SHARES_OF_MAX_COALITION).max(axis=0)
    return log_fits
