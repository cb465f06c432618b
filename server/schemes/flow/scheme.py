"""Collects each visit's evidence, and judges all nodes once a round."""

from collections.abc import Iterable

import numpy as np
from scipy.special import expit

from p2p.settings import Rules
from p2p.trust_table import Level
from server.ledger import Evidence
from server.schemes import Standing
from server.schemes.flow.disputes import Disputes
from server.schemes.flow.losses import Losses
from server.schemes.flow.origins import Origins
from server.schemes.flow.records import Record
from server.schemes.flow.settings import FlowSettings
from server.schemes.flow.spam import Spam
from server.schemes.flow.stints import Stints

_DETAILS = ("drop_rate", "drop_rate_error", "spam_rate", "spam_rate_error", "lying")
_NEWCOMER = Standing(
    50.0, 50.0, Level.INDEFINITE, dict(zip((*_DETAILS, "convictions"), (0, 0.35, 0, 0.35, 0.06, 0), strict=True))
)


class Flow:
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
        scores = 100 * expit(-np.array([as_relay, spam.spamming]))
        # Rounded, because the last digits of exp and log differ between processors.
        rows = np.array([*scores, losses.rate, losses.error, spam.rate, spam.error, expit(lying)]).round(4).T.tolist()
        self._standings = [
            Standing(
                r, r_prime, record.level, dict(zip(_DETAILS, details, strict=True), convictions=record.convictions)
            )
            for record, (r, r_prime, *details) in zip(self._records, rows, strict=True)
        ]
