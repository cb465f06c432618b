"""Dropping and slander: what a node's partners saw delivered, against what an honest node would have delivered."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from server.grid import Floats
from server.ledger import Transfer
from server.schemes.flow.blame import UNKNOWN_GIVER, share_blame
from server.schemes.flow.settings import FlowSettings
from server.schemes.flow.stints import Stint
from server.schemes.flow.window import Window

# A kind of dropper loses a share of the triplets in a share of its transfers. None does so in all of them, or a few
# accomplices' praise would outweigh any number of complaints.
_RATES, _DUTIES = np.array(
    [(0, 0), (0.1, 0.85), (0.25, 0.85), (0.5, 0.85), (0.8, 0.85), (1, 0.85), (0.4, 0.5), (1, 0.5)]
).T[:, :, None]
_PRIOR = np.log([0.95, *[0.009] * 5, 0.0025, 0.0025])
_LATE = 0.002  # the chance that a triplet is merely late, in a way that the reports do not show
_LEAST_MISHAPS = 0.01  # the share of honest rows that fit no model


@dataclass(frozen=True, eq=False)
class LossFindings:
    dropping: Floats  # log odds
    slander: Floats
    estimates: Floats  # three lines: the drop rate, its standard error, and the triplets that it rests on


def expected_deliveries(stint: Stint, timeout_s: float) -> list[tuple[Transfer, float]]:
    """For each agreed inbound transfer, the share of it that an honest node would have got to the server in time."""
    expected = []
    legs = stint.legs
    for index, leg in enumerate(legs):
        inbound = leg.inbound
        if inbound is None or not inbound.sent or inbound.sent != inbound.received:
            continue
        deadline = leg.time + timeout_s
        share, staying = 0.0, 1.0
        for later in range(index + 1, len(legs)):
            onward = legs[later]
            if onward.time > deadline or staying < 1e-3:
                break
            # An onward transfer has a later deadline, so it counts only if its taker uploaded by this one.
            if (out := onward.outbound) and out.sent and onward.taker_upload_time <= deadline:
                # Keeping a settlement back must not excuse a loss.
                share += staying * onward.leaving * (1 if out.delivered is None else out.delivered / out.sent)
            staying *= 1 - onward.leaving
        expected.append((inbound, share + staying * (stint.upload_time <= deadline)))
    return expected


class Losses:
    def __init__(self, settings: FlowSettings, timeout_s: float) -> None:
        self._settings = settings
        self._timeout_s = timeout_s
        self._last_visits: dict[int, float] = {}
        self._stints: list[Stint] = []
        self._unsettled: list[tuple[Transfer, float]] = []
        self._rows = Window()
        self._mishaps = _LEAST_MISHAPS

    def note(self, node: int, now: float, stint: Stint | None) -> None:
        self._last_visits[node] = now
        if stint and stint.legs:
            self._stints.append(stint)

    def judge(self, oldest: float, nodes: int) -> LossFindings:
        self._add_rows(self._settled(oldest), oldest)
        rows, mishaps = self._rows, self._mishaps
        givers, takers, if_lying = rows["giver"], rows["taker"], rows["if_lying"]
        if_truthful = (1 - mishaps) * rows["by_kind"] + mishaps * if_lying
        blame = share_blame(
            givers, takers, if_truthful, if_lying, rows["lying"], _PRIOR, nodes, self._settings.pair_limit
        )
        rows.columns["lying"] = blame.lying
        # Outages and held buffers make honest rows misfit more often. Those between the innocent tell how often.
        misfits = blame.innocence * mishaps * if_lying / (if_truthful[0] + 1e-30)
        self._mishaps = float(np.clip(2 * misfits.sum() / (blame.innocence.sum() + 100), _LEAST_MISHAPS, 0.3))
        # A rate is taken from the rows that are neither lies nor mishaps.
        weight = blame.weight * (1 - blame.lying) * (1 - mishaps * if_lying / (blame.truthful + 1e-30))
        due = np.bincount(takers, weight * rows["due"], nodes)
        lost = (due - np.bincount(takers, weight * rows["delivered"], nodes)).clip(0)
        rate, smoothed = lost / np.maximum(due, 1e-9), (lost + 1) / (due + 2)
        # Losses that come in bursts scatter more than a binomial's.
        scatter = np.bincount(takers, (weight * (rows["due"] * (1 - rate[takers]) - rows["delivered"])) ** 2, nodes)
        error = np.sqrt(np.maximum(smoothed * (1 - smoothed), scatter / (due + 2)) / (due + 2))
        return LossFindings(blame.takers, blame.givers, np.array([rate, error, due], dtype=np.float64))

    def _settled(self, oldest: float) -> list[tuple[Transfer, float]]:
        waiting = []
        for stint in self._stints:
            has_settled = self._last_visits[stint.node] >= stint.legs[-1].time + self._timeout_s
            if has_settled and all(leg.outbound for leg in stint.legs):
                self._unsettled += expected_deliveries(stint, self._timeout_s)
            elif stint.upload_time >= oldest:
                waiting.append(stint)
        self._stints = waiting
        settled = [row for row in self._unsettled if row[0].delivered is not None]
        self._unsettled = [row for row in self._unsettled if row[0].delivered is None and row[0].time >= oldest]
        return settled

    def _add_rows(self, settled: list[tuple[Transfer, float]], oldest: float) -> None:
        table = [(t.time, t.giver, t.taker, t.sent, t.delivered, share) for t, share in settled if share > 0.01]
        time, giver, taker, sent, delivered, share = np.array(table, dtype=np.float64).reshape(-1, 6).T
        # Delivering more than expected is nobody's fault.
        survival = np.maximum(share, delivered / sent).clip(max=1) * (1 - _LATE) * (1 - _RATES)
        ways = gammaln(sent + 1) - gammaln(delivered + 1) - gammaln(sent - delivered + 1)
        binomial = np.exp(ways + xlogy(delivered, survival) + xlog1py(sent - delivered, -survival))
        self._rows.advance(
            oldest,
            time=time,
            giver=giver.astype(np.int64),
            taker=taker.astype(np.int64),
            due=sent * share,
            delivered=delivered,
            by_kind=_DUTIES * binomial + (1 - _DUTIES) * binomial[0],
            # A slanderer says that nothing arrived, or any other count that is too low.
            if_lying=(delivered < sent) * ((delivered == 0) + 2 / sent) / 3,
            lying=np.full(len(time), UNKNOWN_GIVER),
        )
