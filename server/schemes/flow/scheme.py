"""Collects each visit's evidence, and judges all nodes once a round."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from p2p.settings import Rules
from p2p.trust_table import Level
from server.grid import Floats
from server.ledger import Evidence
from server.schemes import Standing
from server.schemes.flow.disputes import Disputes
from server.schemes.flow.losses import Losses
from server.schemes.flow.origins import Origins
from server.schemes.flow.records import Record
from server.schemes.flow.settings import FlowSettings
from server.schemes.flow.spam import Spam
from server.schemes.flow.stints import Stints

# With what is known of a newcomer: an error of 0.35 is that of no evidence.
_DETAILS = {
    "drop_rate": 0.0,
    "drop_rate_error": 0.35,
    "spam_rate": 0.0,
    "spam_rate_error": 0.35,
    "lying": 0.06,
    "convictions": 0,
}
_NEWCOMER = Standing(50.0, 50.0, Level.INDEFINITE, _DETAILS)


class Flow:
    scenario_options: ClassVar[dict[str, str]] = {"settings": "flow"}

    def __init__(self, settings: FlowSettings, rules: Rules) -> None:
        self._settings = settings
        self._stints = Stints(rules)
        self._losses = Losses(settings, rules.exchange.timeout_s)
        self._disputes = Disputes(settings)
        self._origins = Origins()
        self._spam = Spam(settings)
        self._reporting_lag_s = rules.upload.interval_s + rules.upload.holds_back * rules.upload.max_hold_s
        self._nodes = 0
        self._next_round = settings.round_s
        self._records: list[Record] = []
        self._drop_rates: Floats = np.empty((3, 0))
        self._standings: list[Standing] = []

    def observe(self, evidence: Evidence) -> Iterable[int]:
        now, round_s = evidence.time, self._settings.round_s
        self._nodes = max(self._nodes, 1 + max([evidence.node, *[s.partner for s in evidence.statements]]))
        stint = self._stints.enter(evidence)
        if stint:
            self._origins.note(stint)
        self._losses.note(evidence.node, now, stint)
        self._disputes.note(evidence.checked)
        if now < self._next_round:
            return ()
        self._next_round = (now // round_s + 1) * round_s
        self._judge(now)
        return range(self._nodes)

    def standing(self, node: int) -> Standing:
        return self._standings[node] if node < len(self._standings) else _NEWCOMER

    def _judge(self, now: float) -> None:
        nodes, oldest = self._nodes, now - self._settings.memory_s
        self._stints.link(oldest)
        losses = self._losses.judge(oldest, nodes)
        spam = self._spam.judge(self._origins.advance(now - self._reporting_lag_s, oldest), oldest, nodes)
        lying = np.logaddexp(losses.slander, self._disputes.judge(oldest, nodes))
        as_relay = np.logaddexp(losses.dropping, lying)
        self._records += [Record() for _ in range(nodes - len(self._records))]
        for record, odds in zip(self._records, np.logaddexp(as_relay, spam.spamming).tolist(), strict=True):
            record.review(odds, now, self._settings)
        is_quarantined = np.array([record.level == Level.UNTRUSTED for record in self._records])
        self._keep_drop_rates(losses.estimates, is_quarantined)
        scores = 100 * expit(-np.array([as_relay, spam.spamming]))
        # Rounded, because the last digits of exp and log differ between processors.
        rows = np.array([*scores, *self._drop_rates[:2], spam.rate, spam.error, expit(lying)]).round(4).T.tolist()
        self._standings = [
            Standing(r, r_prime, record.level, dict(zip(_DETAILS, [*details, record.convictions], strict=True)))
            for record, (r, r_prime, *details) in zip(self._records, rows, strict=True)
        ]

    def _keep_drop_rates(self, latest: Floats, is_quarantined: NDArray[np.bool_]) -> None:
        """Nobody swaps with a quarantined node, so it keeps its best estimate while the evidence is forgotten."""
        known = self._drop_rates.shape[1]
        is_worse = is_quarantined[:known] & (latest[2, :known] < self._drop_rates[2])
        latest[:, :known][:, is_worse] = self._drop_rates[:, is_worse]
        self._drop_rates = latest
