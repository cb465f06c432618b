import pytest

from p2p.behaviours.dropper import Dropper
from p2p.trust_table import Level
from server.schemes.trustmeter import moving_average, spam_reputation, trust_level
from server.settings import TrustSettings
from tests.rig import Rig, meet, sense

PAPER = TrustSettings()


@pytest.mark.parametrize(
    ("score", "share", "expected"), [(50, 1, 62.5), (50, 0, 37.5), (62.5, 0.8, 66.875), (100, 1, 100), (0, 0, 0)]
)
def test_moving_average(score, share, expected):
    assert moving_average(score, share, 0.25) == expected


@pytest.mark.parametrize(
    ("r1", "r2", "r3", "expected"),
    [
        (10, 90, 50, 90),  # steps 1-2 come before steps 3-4
        (10, 90, 30, 90),
        (10, 90, 70, 90),
        (10, 90, 29.9, 29.9),
        (10, 90, 70.1, 70.1),
        (10, 70, 50, 10),
        (10, 70, 30, 10),
        (29.9, 70, 70, 29.9),
        (30, 70, 50, 50),
    ],
)
def test_algorithm_1(r1, r2, r3, expected):
    assert spam_reputation(r1, r2, r3, PAPER) == expected


@pytest.mark.parametrize(
    ("lower", "level"),
    [
        (0, "UNTRUSTED"),
        (29.9, "UNTRUSTED"),
        (30, "INDEFINITE"),
        (70, "INDEFINITE"),
        (70.1, "TRUSTED"),
        (100, "TRUSTED"),
    ],
)
def test_table_1_takes_the_lower_score(lower, level):
    assert trust_level(lower, 100, PAPER) == trust_level(100, lower, PAPER) == Level[level]


def test_delta_is_the_delivered_share_of_all_that_partners_handed_over():
    rig = Rig()
    first, second, relay, dropper = rig.node(readings=2), rig.node(readings=6), rig.node(), rig.node(Dropper)
    meet(first, relay, 0.0)
    meet(relay, dropper, 1.0)
    meet(second, relay, 2.0)
    rig.visit(relay, 10.0)
    assert rig.standing(relay).r == 50
    for node in (first, second, relay, dropper):
        rig.visit(node, 7300.0)
    assert rig.standing(relay).r == 56.25  # δ = 6/8: 50 + (75 - 50) / 4
    assert rig.standing(dropper).r == 37.5


@pytest.mark.parametrize(("blame", "uploader_r1", "uploader_r3"), [("givers", 50, 56.25), ("both", 37.5, 46.875)])
def test_gammas_after_one_upload_with_spam(blame, uploader_r1, uploader_r3):
    rig = Rig(blame=blame)
    spammer, uploader = rig.node(readings=1, value=200.0), rig.node()
    meet(spammer, uploader, 0.0)
    sense(uploader, 3)
    rig.visit(spammer, 5.0)
    rig.visit(uploader, 10.0)
    rig.visit(spammer, 20.0)
    # The uploader has γ2 = 1/4, and under "both" also γ1 = 1. The spammer has γ1 = 1 and uploaded nothing.
    assert rig.standing(uploader).details == {"r1": uploader_r1, "r2": 56.25, "r3": uploader_r3}
    assert rig.standing(spammer).details == {"r1": 37.5, "r2": 50, "r3": 37.5}


def test_a_quarantined_node_uploads_and_recovers():
    rig = Rig()
    node = rig.node()
    levels = []
    for hour, value in enumerate([200.0, 200.0, 60.0]):
        sense(node, 2, value)
        rig.visit(node, 3600.0 * hour)
        levels.append(node.state.table[0])
    # R' goes 37.5, 28.125, 46.09.
    assert levels == [Level.INDEFINITE, Level.UNTRUSTED, Level.INDEFINITE]


def test_no_evidence_no_update():
    rig = Rig()
    node = rig.node()
    rig.visit(node, 3600.0)
    assert (rig.standing(node).r, rig.standing(node).r_prime) == (50, 50)
