"""Section V's defences, on evidence that is made by hand."""

import pytest

from p2p.trust_table import Level
from server.intake import Intake
from server.ledger import Evidence, Exchange, Transfer
from server.opener import SuiteOpener
from server.schemes.trustmeter import TrustMeter
from server.settings import TrustSettings
from tests.rig import LoudIsSpam, Rig


def swap(giver, taker, sent=10, received=None, delivered=None):
    forth = Transfer(giver, taker, 0.0, sent, sent if received is None else received, delivered)
    return Exchange(forth, Transfer(taker, giver, 0.0), checked=True)


def visit(scheme, node, *exchanges):
    settled = [exchange.forth for exchange in exchanges if exchange.forth.delivered is not None]
    scheme.observe(Evidence(node, 0.0, 0, 0, [], list(exchanges), settled))
    return scheme.standing(node)


def disputes(node, partners):
    return [swap(partner, node, received=0) for partner in partners]


@pytest.mark.parametrize(("against", "of", "found"), [(4, 4, False), (5, 5, True), (8, 10, False), (9, 10, True)])
def test_a_liar_is_found_once_chance_cannot_explain_its_mismatches(against, of, found):
    # Partners × divergence from 0.25 is 5.55, 6.93, 6.66 and 9.51, against ln 1000 = 6.91.
    scheme = TrustMeter(TrustSettings(find_liars=True))
    standing = visit(scheme, 99, *disputes(99, range(against)), *(swap(n, 99) for n in range(against, of)))
    assert standing.details["disputed"] == against / of
    assert (standing.details["liar"], standing.level == Level.UNTRUSTED) == (found, found)


def test_one_enemy_has_one_vote():
    scheme = TrustMeter(TrustSettings(find_liars=True))
    details = visit(scheme, 0, *disputes(0, [1] * 1000), swap(2, 0)).details
    assert (details["disputed"], details["liar"]) == (0.5, 0)


def test_finding_the_liars_clears_their_victim_and_voids_their_word():
    scheme = TrustMeter(TrustSettings(find_liars=True))
    assert visit(scheme, 0, *disputes(0, range(1, 6))).level == Level.UNTRUSTED
    assert visit(scheme, 1, *disputes(1, range(10, 15))).level == Level.UNTRUSTED
    cleared = visit(scheme, 0, swap(1, 0, delivered=0))
    assert (cleared.level, cleared.r) == (Level.INDEFINITE, 50)


@pytest.mark.parametrize(("ratio", "r"), [(None, 61.029), (9, 61.029), (7, 37.5)])
def test_the_word_of_an_abnormal_pair_does_not_count(ratio, r):
    # Counts of 16, 1, 1 and 1 have a geometric mean of 2. With the 16, δ is 160/170.
    scheme = TrustMeter(TrustSettings(max_pair_ratio=ratio))
    standing = visit(scheme, 0, *[swap(1, 0, delivered=10)] * 16, swap(2, 0, delivered=0), swap(2, 3), swap(3, 4))
    assert standing.r == pytest.approx(r, abs=1e-3)
    assert standing.details.get("pair_ratio") == (ratio and pytest.approx(8))


def test_one_side_alone_cannot_make_a_pair_abnormal():
    scheme = TrustMeter(TrustSettings(max_pair_ratio=2))
    standing = visit(scheme, 0, *disputes(0, [1] * 100), swap(1, 0, delivered=0), swap(2, 3))
    assert (standing.r, standing.details["pair_ratio"]) == (37.5, 1)


@pytest.mark.parametrize(
    ("outcomes", "r"),
    [
        ([(10, 10)], 53.125),  # a quarter of the usual rise of 12.5
        ([(10, 10)] * 5, 62.5),
        ([(10, 0)], 37.5),
        ([(1000, 1000), (10, 0), (10, 0), (10, 0)], 43.75),  # δ = 1/4
    ],
)
def test_a_rise_needs_many_partners_and_a_fall_does_not(outcomes, r):
    exchanges = [swap(giver, 9, sent, delivered=delivered) for giver, (sent, delivered) in enumerate(outcomes)]
    standing = visit(TrustMeter(TrustSettings(diverse_partners=4)), 9, *exchanges)
    assert (standing.r, standing.details["witnesses"]) == (r, len(outcomes))


@pytest.mark.parametrize(
    ("settings", "spam"), [({}, 2), ({"replay_is_spam": False}, 0), ({"max_copies": 1}, 5), ({"max_copies": 3}, 2)]
)
def test_replays_and_copies_count_as_the_settings_say(settings, spam):
    rig = Rig()
    rig.campaign.intake = Intake(SuiteOpener(rig.suite, rig.keys), LoudIsSpam(), TrustSettings(**settings))
    node = rig.node(readings=2)
    sent = list(node.state.buffer)
    rig.visit(node, 1.0)
    node.state.buffer = sent + node.copy_delivered(5)  # three of one reading, two of the other
    assert rig.visit(node, 2.0).spam == spam
