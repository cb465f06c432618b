"""A hook gets what it names, and its standard arguments under any name."""

import pytest

from p2p.behaviours.honest import Honest
from p2p.errors import LocalError
from p2p.hooks import bind_hook
from p2p.messages import Batch
from p2p.settings import Rules
from p2p.strategies import Realistic
from p2p.trust_table import Level
from tests.rig import Rig, meet

EXTRAS = {"partner": lambda: 7, "rules": lambda: "rules"}


@pytest.mark.parametrize(
    ("hook", "expected"),
    [
        (lambda triplets, now: (triplets, now), ("T", 5)),
        (lambda items, t: (items, t), ("T", 5)),
        (lambda triplets: (triplets,), ("T",)),
        (lambda now, triplets: (now, triplets), (5, "T")),
        (lambda triplets, partner: (triplets, partner), ("T", 7)),
        (lambda items, t, partner, rules=None: (items, t, partner, rules), ("T", 5, 7, "rules")),
        (lambda items, *, now, partner: (items, now, partner), ("T", 5, 7)),
        (lambda items, t, scale=2: (items, t, scale), ("T", 5, 2)),
        (lambda *args, **kwargs: (args, kwargs), (("T", 5), {})),
        (lambda items, *rest, partner: (items, rest, partner), ("T", (5,), 7)),
    ],
)
def test_arguments_go_by_name_or_else_by_position(hook, expected):
    assert bind_hook(hook, ("triplets", "now"), EXTRAS)("T", 5) == expected


def test_an_argument_that_is_not_on_offer_is_named_with_those_that_are():
    with pytest.raises(LocalError, match=r"asks for 'victim'\. It can have: triplets, now, partner, rules"):
        bind_hook(lambda triplets, now, victim: None, ("triplets", "now"), EXTRAS)


def test_a_dropper_can_pick_its_victims():
    class Picky(Honest):
        def keep(self, triplets, now, partner):
            return [] if partner == 0 else triplets

    rig = Rig("modelled")
    victim, other, picky = rig.node(readings=3), rig.node(readings=4), rig.node(Picky)
    meet(victim, picky, 1.0)
    assert picky.state.buffer == []
    meet(picky, other, 2.0)
    assert len(picky.state.buffer) == 4


def test_a_strategy_can_weigh_trust_and_may_still_call_the_partners_offer_partner():
    seen = []

    class Wary:
        def offer(self, held, partner, partner_level, level, now, rules):
            seen.append((partner, partner_level, level, now, rules))
            return held if partner_level == Level.TRUSTED else 1

        def give(self, own, partner):
            seen.append(partner)
            return own

    rig = Rig("modelled")
    wary, trusted, newcomer = rig.node(strategy=Wary(), readings=9), rig.node(readings=5), rig.node()
    wary.state.table = bytes([Level.INDEFINITE, Level.TRUSTED])
    meet(wary, newcomer, 1.0)
    meet(wary, trusted, 2.0)
    assert (len(newcomer.state.buffer), len(trusted.state.buffer)) == (1, 8)
    indefinite = Level.INDEFINITE
    assert seen == [(2, indefinite, indefinite, 1.0, Rules()), 0, (1, Level.TRUSTED, indefinite, 2.0, Rules()), 5]


def test_a_strategy_can_choose_which_triplets_to_hand_over():
    class OwnOnly(Realistic):
        def choose_triplets(self, triplets, count, own):
            return [triplet for triplet, is_own in zip(triplets, own, strict=True) if is_own]

    rig = Rig("modelled")
    node, other, third = rig.node(strategy=OwnOnly(1.0), readings=3), rig.node(readings=4), rig.node()
    own, foreign = set(node.state.buffer), set(other.state.buffer)
    node.accept(Batch(0, list(foreign)), other.number, 0.0)
    meet(node, third, 1.0)
    assert (set(third.state.buffer), set(node.state.buffer)) == (own, foreign)


@pytest.mark.parametrize("pick", [lambda held: held[:1] * 2, lambda held: [b"forged"], lambda held: held])
def test_a_choice_of_triplets_that_are_not_there_or_too_many_is_refused(pick):
    class Wrong(Honest):
        def choose_triplets(self, triplets):
            return pick(triplets)

    with pytest.raises(LocalError, match="at most 2 of the triplets"):
        Rig("modelled").node(Wrong, readings=3).hand_over(1, 0.0, 2, 2, 0)
