"""From the odds of cheating to a level: conviction, appeal, quarantine and probation."""

from math import inf, log

from msgspec import Struct

from p2p.trust_table import Level
from server.schemes.flow.settings import FlowSettings


class Record(Struct, gc=False):
    """Quarantine starves the evidence, so it lasts a fixed term. Terms grow, so an attacker cannot flap in and out."""

    level: Level = Level.INDEFINITE
    convictions: int = 0
    convicted_at: float = -inf
    released_at: float = -inf

    def review(self, log_odds: float, now: float, settings: FlowSettings) -> None:
        is_guilty = log_odds > log(settings.conviction_odds)
        is_clear = log_odds < log(settings.trusted_below / (1 - settings.trusted_below))
        served = now - self.convicted_at
        if self.level != Level.UNTRUSTED:
            if is_guilty:
                self.level, self.convicted_at = Level.UNTRUSTED, now
                self.convictions += 1
                return
        elif is_clear and served <= min(settings.appeal_s, settings.memory_s / 4):
            # The limit keeps a node from being cleared because its evidence was forgotten.
            self.convictions -= 1
        elif is_guilty or served < settings.quarantine_s * settings.relapse_factor ** min(self.convictions - 1, 50):
            return
        else:
            self.released_at = now
        is_on_probation = now < self.released_at + settings.probation_s
        self.level = Level.TRUSTED if is_clear and not is_on_probation else Level.INDEFINITE
