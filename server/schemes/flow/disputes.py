"""False counts: who is behind the transfers whose two accounts differ."""

from array import array

import numpy as np

from server.grid import Floats, Ints
from server.ledger import Exchange
from server.schemes.flow.blame import UNKNOWN_GIVER, log_odds, share_blame
from server.schemes.flow.settings import FlowSettings
from server.schemes.flow.window import Window

_DENIAL_SHARES = np.array([0.0, 0.1, 0.3, 0.6, 0.95])[:, None]
_PRIOR = np.log([0.98, 0.005, 0.005, 0.005, 0.005])
_RARE = 0.002
# A broken link loses a whole batch. Any other difference needs a false count.
AGREED, VANISHED, MISCOUNTED = range(3)


class Disputes:
    def __init__(self, settings: FlowSettings) -> None:
        self._settings = settings
        self._new = array("d")  # time, giver, taker and outcome of each transfer
        self._rows = Window()

    def note(self, exchanges: list[Exchange]) -> None:
        for exchange in exchanges:
            for t in (exchange.forth, exchange.back):
                if t.sent or t.received:
                    outcome = AGREED if t.sent == t.received else MISCOUNTED if t.received else VANISHED
                    self._new.fromlist([t.time, t.giver, t.taker, outcome])

    def judge(self, oldest: float, nodes: int) -> Floats:
        """Each node's log odds of denying what it got, or of overstating what it gave."""
        new, self._new = np.array(self._new, dtype=np.float64).reshape(-1, 4).T, array("d")
        rows, (giver, taker, outcome) = self._rows, new[1:].astype(np.int64)
        lying = np.full(len(giver), UNKNOWN_GIVER)
        rows.advance(oldest, time=new[0], giver=giver, taker=taker, outcome=outcome, lying=lying)
        givers, takers, outcome = rows["giver"], rows["taker"], rows["outcome"]
        if not outcome.any():
            return _without_disputes(np.bincount(takers, minlength=nodes) + np.bincount(givers, minlength=nodes))
        loss = self._link_loss(nodes)
        honest, false = np.array([1 - loss - _RARE, loss, _RARE]), np.array([0, 0.5, 0.5])
        if_truthful = ((1 - _DENIAL_SHARES) * honest + _DENIAL_SHARES * false)[:, outcome]
        limit = self._settings.pair_limit
        blame = share_blame(givers, takers, if_truthful, false[outcome], rows["lying"], _PRIOR, nodes, limit)
        rows.columns["lying"] = blame.lying
        odds: Floats = np.logaddexp(blame.takers, blame.givers)
        return odds

    def _link_loss(self, nodes: int) -> float:
        """Twice the share of all batches that vanish, leaving out the worst fifth of takers: links differ."""
        takers, vanished = self._rows["taker"], self._rows["outcome"] == VANISHED
        shares = np.bincount(takers, vanished, nodes) / (np.bincount(takers, minlength=nodes) + 5)
        usual = shares[takers] <= np.quantile(shares[takers], 0.8)
        odds = 2 * (vanished[usual].sum() + 1) / ((~vanished[usual]).sum() + 10)
        return float(np.clip(odds / (1 + odds), _RARE, 0.9))


def _without_disputes(transfers: Ints) -> Floats:
    """The usual case needs no propagation. A node gives in half of its transfers, and takes in the other half."""
    odds: Floats = np.log(2) + log_odds(_PRIOR[:, None] + np.log1p(-_DENIAL_SHARES) * transfers / 2)
    return odds
