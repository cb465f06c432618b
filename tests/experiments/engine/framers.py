"""Coalitions that try to get honest nodes convicted. Their victims are the nodes from `first` to before `last`."""

from p2p.behaviours.honest import Attacker
from p2p.messages import Statement


class Framer(Attacker):
    role = "framer"

    def __init__(self, rng, first, last, rate=1.0):
        super().__init__(rng, rate)
        self.victims = range(first, last)


class Picker(Framer):
    """Drops only what the victims hand over."""

    def keep(self, triplets, now, partner):
        return [triplet for triplet in triplets if partner not in self.victims or not self.strikes()]


class Slanderer(Framer):
    """Reports what it gave to the victims as lost."""

    def report(self, report, now):
        for settlement in report.settlements:
            if settlement.partner in self.victims:
                settlement.delivered -= int(self.rng.binomial(settlement.delivered, self.rate))
        return report


class Miscounter(Framer):
    """Overstates what it gave to the victims, and denies what it got from them."""

    def report(self, report, now):
        for statement in report.statements:
            if statement.partner in self.victims:
                statement.given += 1
                statement.received = 0
        return report


class Inventor(Framer):
    """Reports swaps with the victims that never took place."""

    def report(self, report, now):
        report.statements = report.statements + [Statement(victim, now - 1, 5, 5) for victim in self.victims]
        return report


class Steerer(Framer):
    """Falsifies its readings, hands those to the victims alone, and uploads none of them."""

    def __init__(self, rng, first, last, rate=1.0):
        super().__init__(rng, first, last, rate)
        self.taken = set()

    def record(self, times, values):
        return [value + 30 if self.strikes() else value for value in values]

    def keep(self, triplets, now):
        self.taken.update(triplets)
        return triplets

    def choose_triplets(self, held, count, own, partner):
        wanted = partner in self.victims
        return [triplet for triplet, is_own in zip(held, own, strict=True) if is_own == wanted][:count]

    def upload(self, triplets, now):
        return [triplet for triplet in triplets if triplet in self.taken]


class Planter(Steerer):
    """Falsifies its readings and hands them to nobody. It uploads them only after taking triplets from a victim."""

    has_met_victim = False

    def keep(self, triplets, now, partner):
        self.has_met_victim |= partner in self.victims
        return super().keep(triplets, now)

    def choose_triplets(self, held, count, own):
        return [triplet for triplet, is_own in zip(held, own, strict=True) if not is_own][:count]

    def upload(self, triplets, now):
        uploaded = triplets if self.has_met_victim else super().upload(triplets, now)
        self.has_met_victim = False
        return uploaded
