"""Finds the nodes that report false counts, from the transfers whose two accounts differ.

The giver says how many triplets it sent, and the taker how many it received. A transfer has one of three outcomes:

    outcome       accounts                      between honest nodes    if one side lies
    AGREED        equal                         the rest                never
    VANISHED      sent some, received none      the link's loss rate    half of the time
    MISCOUNTED    any other difference          hardly ever             half of the time

A broken link loses a whole batch, so only VANISHED has an innocent cause. Its rate is estimated from the swarm. The
lie may be the giver's, who overstates what it sent, or the taker's, who denies what it got: `blame` decides between
them. A taker's kind is the share of its transfers that it denies, with the values and the prior of a giver's lies.
"""

from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from server.grid import Floats, Ints
from server.ledger import Exchange
from server.schemes.flow.blame import LYING_LOG_PRIOR, LYING_SHARES, PRIOR_LYING_CHANCE, cheating_log_odds, share_blame
from server.schemes.flow.coalitions import Testimony, limit_blame
from server.schemes.flow.settings import FlowSettings
from server.schemes.flow.window import EvidenceWindow

AGREED, VANISHED, MISCOUNTED = range(3)

_OUTCOMES_IF_LYING = np.array([0, 0.5, 0.5])
_HONEST_MISCOUNT_CHANCE = 0.002
_MIN_LINK_LOSS = 0.002
_MAX_LINK_LOSS = 0.9
_DENIAL_SHARES = LYING_SHARES[:, None]


@dataclass(eq=False)
class _Transfers(EvidenceWindow):
    giver: Ints
    taker: Ints
    outcome: Ints
    giver_stated: NDArray[np.bool_]  # whether it reported the exchange at all
    taker_stated: NDArray[np.bool_]
    lying_chance: Floats  # carried from one round's belief propagation to the next


class DisputeModel:
    """Keeps the outcome of each cross-checked transfer, and judges who lies about counts."""

    def __init__(self, settings: FlowSettings) -> None:
        self._settings = settings
        # Six numbers per transfer since the last round, in a flat array because there are very many.
        self._recent = array("d")
        self._transfers = self._take_recent()

    def add(self, exchanges: list[Exchange]) -> None:
        """Record both transfers of each exchange, unless both sides call it empty."""
        for exchange in exchanges:
            for transfer, reverse in ((exchange.forth, exchange.back), (exchange.back, exchange.forth)):
                if transfer.sent != transfer.received:
                    outcome = MISCOUNTED if transfer.received else VANISHED
                elif transfer.sent:
                    outcome = AGREED
                else:
                    continue
                by_giver = transfer.sent > 0 or reverse.received > 0
                by_taker = transfer.received > 0 or reverse.sent > 0
                self._recent.fromlist([transfer.time, transfer.giver, transfer.taker, outcome, by_giver, by_taker])

    def judge(self, oldest: float, nodes: int) -> Floats:
        """Return each node's log odds of denying what it got or overstating what it gave, by evidence from `oldest`."""
        transfers = self._transfers
        transfers.advance(self._take_recent(), oldest)
        if not transfers.outcome.any():
            taken = np.bincount(transfers.taker, minlength=nodes)
            given = np.bincount(transfers.giver, minlength=nodes)
            return _log_odds_without_disputes(taken + given)
        loss = self._link_loss(nodes)
        outcomes_if_honest = np.array([1 - loss - _HONEST_MISCOUNT_CHANCE, loss, _HONEST_MISCOUNT_CHANCE])
        outcomes_by_kind = (1 - _DENIAL_SHARES) * outcomes_if_honest + _DENIAL_SHARES * _OUTCOMES_IF_LYING
        testimony = Testimony(
            times=transfers.time,
            givers=transfers.giver,
            takers=transfers.taker,
            if_truthful=outcomes_by_kind[:, transfers.outcome],
            if_lying=_OUTCOMES_IF_LYING[transfers.outcome],
            giver_stated=transfers.giver_stated,
            taker_stated=transfers.taker_stated,
        )
        blame = share_blame(
            givers=testimony.givers,
            takers=testimony.takers,
            if_truthful=testimony.if_truthful,
            if_lying=testimony.if_lying,
            lying_chance=transfers.lying_chance,
            taker_log_prior=LYING_LOG_PRIOR,
            nodes=nodes,
            pair_limit=self._settings.pair_limit,
        )
        transfers.lying_chance = blame.lying_chance
        overstating, denying = limit_blame(testimony, blame, self._settings.max_coalition)
        log_odds: Floats = np.logaddexp(overstating, denying)
        return log_odds

    def _take_recent(self) -> _Transfers:
        """Return the transfers since the last round as columns, and start collecting anew."""
        time, giver, taker, outcome, by_giver, by_taker = np.array(self._recent, dtype=np.float64).reshape(-1, 6).T
        self._recent = array("d")
        return _Transfers(
            time=time,
            giver=giver.astype(np.int64),
            taker=taker.astype(np.int64),
            outcome=outcome.astype(np.int64),
            giver_stated=by_giver > 0,
            taker_stated=by_taker > 0,
            lying_chance=np.full(len(time), PRIOR_LYING_CHANCE),
        )

    def _link_loss(self, nodes: int) -> float:
        """Estimate the chance that a batch vanishes between honest nodes.

        The fifth of the transfers whose takers lose most is left out, since the liars are among those. The odds of
        the rest are doubled, since some honest links are worse than others.
        """
        takers = self._transfers.taker
        vanished = self._transfers.outcome == VANISHED
        # The added counts keep a few transfers from giving an extreme rate.
        loss_by_taker = np.bincount(takers, vanished, nodes) / (np.bincount(takers, minlength=nodes) + 5)
        usual = loss_by_taker[takers] <= np.quantile(loss_by_taker[takers], 0.8)
        odds = 2 * (vanished[usual].sum() + 1) / ((~vanished[usual]).sum() + 10)
        return float(np.clip(odds / (1 + odds), _MIN_LINK_LOSS, _MAX_LINK_LOSS))


def _log_odds_without_disputes(transfers: Ints) -> Floats:
    """Return the log odds of lying for nodes with so many transfers each, when all accounts in the swarm agree.

    This usual case needs no propagation: a node that lies about a share λ agrees n times with the chance (1 - λ)^n.
    It is the giver in half of its transfers and the taker in the other half, so the odds of the two roles are equal.
    """
    log_beliefs = LYING_LOG_PRIOR[:, None] + np.log1p(-_DENIAL_SHARES) * transfers / 2
    log_odds: Floats = np.log(2) + cheating_log_odds(log_beliefs)
    return log_odds
