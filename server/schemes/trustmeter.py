"""The paper's scheme: Eqs. 1-4, Algorithm 1 and Table I of Christin et al., and the defences of its Section V-A."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec import Struct

from p2p.trust_table import Level
from server.ledger import Evidence, Exchange, Transfer
from server.schemes import Standing
from server.schemes.liars import Liars
from server.schemes.pair_rates import PairRates
from server.settings import TrustSettings


def moving_average(score: float, good_share: float, alpha: float) -> float:
    """Eqs. 1-4, where the good share is δ, 1 - γ1, 1 - γ2 or 1 - γ."""
    return score + alpha * (100 * good_share - score)


def spam_reputation(r1: float, r2: float, r3: float, settings: TrustSettings) -> float:
    """Algorithm 1."""
    if settings.untrusted_below <= r3 <= settings.trusted_above:
        if r2 > settings.trusted_above:
            return r2
        if r1 < settings.untrusted_below:
            return r1
    return r3


def trust_level(r: float, r_prime: float, settings: TrustSettings) -> Level:
    """Table I."""
    lower = r if r < r_prime else r_prime
    if lower < settings.untrusted_below:
        return Level.UNTRUSTED
    return Level.TRUSTED if lower > settings.trusted_above else Level.INDEFINITE


class _Scores(Struct, gc=False):
    r: float
    r1: float
    r2: float
    r3: float
    witnesses: int = 0  # the partners behind the last δ


class _Tally(Struct, gc=False):
    """What has come in about a client since its last visit."""

    handed: int = 0
    delivered: int = 0
    transfers: list[Transfer] = []  # only with `diverse_partners`
    exchanges: int = 0
    flagged: int = 0


_NOTHING = _Tally()


class TrustMeter:
    def __init__(self, settings: TrustSettings) -> None:
        self._settings = settings
        self._scores: dict[int, _Scores] = {}
        self._tallies: defaultdict[int, _Tally] = defaultdict(_Tally)
        self._liars = Liars(settings.mismatch_tolerance) if settings.find_liars else None
        self._pair_rates = PairRates(settings.max_pair_ratio) if settings.max_pair_ratio else None

    def observe(self, evidence: Evidence) -> Iterable[int]:
        for exchange in evidence.checked:
            if self._liars:
                self._liars.note(exchange)
            if self._pair_rates:
                self._pair_rates.note(exchange)
            self._count_flags(exchange)
        if self._liars:
            self._liars.judge(evidence.node)
        for transfer in evidence.settled:
            if transfer.delivered is not None and self._is_credible(transfer):
                tally = self._tallies[transfer.taker]
                tally.handed += transfer.sent
                tally.delivered += transfer.delivered
                if self._settings.diverse_partners:
                    tally.transfers.append(transfer)
        self._update(evidence)
        return (evidence.node,)

    def _is_credible(self, transfer: Transfer) -> bool:
        """A busy pair is not punished, as it may share a desk. Its word only stops counting."""
        if self._liars and transfer.giver in self._liars.found:
            return False
        if self._pair_rates and self._pair_rates.is_abnormal(transfer.giver, transfer.taker):
            return False
        return transfer.agreed

    def _count_flags(self, exchange: Exchange) -> None:
        for transfer in (exchange.forth, exchange.back):
            if transfer.sent and self._is_credible(transfer):
                blamed = (transfer.giver, transfer.taker) if self._settings.blame == "both" else (transfer.giver,)
                for node in blamed:
                    tally = self._tallies[node]
                    tally.exchanges += 1
                    tally.flagged += transfer.spam_followed

    def _update(self, evidence: Evidence) -> None:
        """No evidence, no update: a score that an idle client earned by default would free it from quarantine."""
        alpha = self._settings.alpha
        scores = self._scores_of(evidence.node)
        tally = self._tallies.pop(evidence.node, _NOTHING)
        if tally.handed:
            self._update_r(scores, tally)
        gammas = []
        if tally.exchanges:
            gammas.append(tally.flagged / tally.exchanges)
            scores.r1 = moving_average(scores.r1, 1 - gammas[-1], alpha)
        if evidence.uploaded:
            gammas.append(evidence.spam / evidence.uploaded)
            scores.r2 = moving_average(scores.r2, 1 - gammas[-1], alpha)
        if gammas:
            scores.r3 = moving_average(scores.r3, 1 - sum(gammas) / len(gammas), alpha)

    def _update_r(self, scores: _Scores, tally: _Tally) -> None:
        alpha, wanted = self._settings.alpha, self._settings.diverse_partners
        if wanted is None:
            scores.r = moving_average(scores.r, tally.delivered / tally.handed, alpha)
            return
        handed, delivered = Counter[int](), Counter[int]()
        for transfer in tally.transfers:
            handed[transfer.giver] += transfer.sent
            delivered[transfer.giver] += transfer.delivered or 0
        scores.witnesses = len(handed)
        delta = sum(delivered[giver] / count for giver, count in handed.items()) / len(handed)
        weight = alpha * min(len(handed) / wanted, 1) if 100 * delta > scores.r else alpha
        scores.r = moving_average(scores.r, delta, weight)

    def _scores_of(self, node: int) -> _Scores:
        if node not in self._scores:
            start = self._settings.initial_r_prime
            self._scores[node] = _Scores(self._settings.initial_r, start, start, start)
        return self._scores[node]

    def standing(self, node: int) -> Standing:
        scores = self._scores_of(node)
        r_prime = spam_reputation(scores.r1, scores.r2, scores.r3, self._settings)
        level = trust_level(scores.r, r_prime, self._settings)
        details = {"r1": scores.r1, "r2": scores.r2, "r3": scores.r3}
        if self._liars:
            details |= {"disputed": self._liars.disputed(node), "liar": int(node in self._liars.found)}
            level = Level.UNTRUSTED if details["liar"] else level
        if self._pair_rates:
            details["pair_ratio"] = self._pair_rates.highest_ratio(node)
        if self._settings.diverse_partners:
            details["witnesses"] = scores.witnesses
        return Standing(scores.r, r_prime, level, details)
