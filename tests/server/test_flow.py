"""The flow scheme's parts against hand calculations."""

from math import log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from p2p.messages import Statement
from p2p.settings import Rules, UploadSettings
from p2p.trust_table import Level
from server.ledger import Evidence, Exchange, Transfer
from server.schemes.flow import coalitions
from server.schemes.flow.blame import PRIOR_LYING_CHANCE, Blame, share_blame
from server.schemes.flow.convictions import ConvictionRecord
from server.schemes.flow.intervals import IntervalBuilder, UploadInterval
from server.schemes.flow.losses import expected_deliveries
from server.schemes.flow.origins import OriginTracer, TracedUpload
from server.schemes.flow.scheme import Flow
from server.schemes.flow.settings import FlowSettings
from server.schemes.flow.spam import SpamModel

HOUR = 3600.0
GUILTY, CLEAR, UNKNOWN = 20.0, -20.0, -2.0


def visit(node, uploaded, *statements, time=HOUR, checked=()):
    return Evidence(node, time, uploaded, 0, [Statement(*statement) for statement in statements], list(checked))


def relay(delivered_onward, last_upload=HOUR):
    """Node 1 takes 8 from node 0 at 1,200 s, when it has sensed 8. At 1,800 s it gives 5 of its 20 to node 2."""
    inbound, onward = Transfer(0, 1, 1200.0, 8, 8), Transfer(1, 2, 1800.0, 5, 5, delivered_onward)
    exchanges = [Exchange(inbound, Transfer(1, 0, 1200.0)), Exchange(onward, Transfer(2, 1, 1800.0))]
    builder = IntervalBuilder(Rules())
    entered = [
        builder.add_visit(visit(0, 16, (1, 1200.0, 8, 0))),
        builder.add_visit(visit(1, 27, (0, 1200.0, 0, 8), (2, 1800.0, 5, 0))),
        builder.add_visit(visit(2, 29, (1, 1800.0, 0, 5), time=last_upload, checked=exchanges)),
    ]
    builder.attach_transfers(0.0)
    return entered


@pytest.mark.parametrize(("onward", "share"), [(5, 1.0), (0, 0.75), (2, 0.85), (None, 1.0)])
def test_a_relay_answers_only_for_what_its_own_takers_did_not_lose(onward, share):
    (expected,) = expected_deliveries(relay(onward)[1], 2 * HOUR)
    assert expected.share == pytest.approx(share)


def test_what_could_only_arrive_late_is_not_expected():
    assert expected_deliveries(relay(5, last_upload=8500.0)[1], 2 * HOUR)[0].share == pytest.approx(0.75)
    assert expected_deliveries(relay(5)[1], 2000.0)[0].share == 0


def test_an_upload_is_traced_to_its_origins():
    origins = OriginTracer()
    for interval in relay(5):
        origins.add(interval)
    mixes = {upload.interval.node: upload.mix for upload in origins.advance(HOUR, 0.0)}
    assert mixes[0] == pytest.approx({0: 16})
    assert mixes[1] == pytest.approx({0: 6, 1: 21})
    assert mixes[2] == pytest.approx({0: 2, 1: 3, 2: 24})


def test_a_buffer_that_is_held_back_lasts_into_the_next_visit():
    builder = IntervalBuilder(Rules(upload=UploadSettings(min_exchanges=2)))
    assert builder.add_visit(visit(0, 0, (1, 1200.0, 4, 4))) is None
    interval = builder.add_visit(visit(0, 48, (2, 6000.0, 10, 10), time=2 * HOUR))
    assert [step.given_share for step in interval.steps] == [4 / 8, 10 / 40]


def test_spam_rates_are_those_of_a_general_optimiser():
    rng = np.random.default_rng(5)
    make_up = rng.gamma(0.5, 8, (300, 4))
    spam = rng.poisson(make_up @ [0, 0.3, 0, 0.8])
    uploads = [
        TracedUpload(UploadInterval(row % 4, [], 0, 1.0, 40, spam[row]), dict(enumerate(make_up[row])))
        for row in range(300)
    ]
    judge = SpamModel(FlowSettings())
    judge.judge(uploads[:150], 0.0, 4)
    found = judge.judge(uploads[150:], 0.0, 4)
    best = minimize(
        lambda rates: (make_up @ rates - spam * np.log(make_up @ rates)).sum(), [0.5] * 4, bounds=[(1e-9, 2)] * 4
    )
    assert found.rate == pytest.approx(best.x, abs=0.005)
    assert (found.log_odds > log(1000)).tolist() == [False, True, False, True]


def blamed(rows):
    """Rows are (giver, taker, lost). A dropper or a liar always loses, and otherwise one row in a hundred is lost."""
    givers, takers, lost = np.array(rows).T
    if_truthful = np.array([np.where(lost, 0.01, 0.99), np.where(lost, 0.9, 0.1)])
    return share_blame(
        givers=givers,
        takers=takers,
        if_truthful=if_truthful,
        if_lying=lost * 1.0,
        lying_chance=np.full(len(rows), PRIOR_LYING_CHANCE),
        taker_log_prior=np.log([0.95, 0.05]),
        nodes=10,
        pair_limit=6,
    )


def test_one_complaint_moves_the_odds_by_bayes_rule():
    ratio = (0.9 * (1 - PRIOR_LYING_CHANCE) + PRIOR_LYING_CHANCE) / (
        0.01 * (1 - PRIOR_LYING_CHANCE) + PRIOR_LYING_CHANCE
    )
    assert blamed([(0, 1, 1)]).taker_log_odds[1] == pytest.approx(log(0.05 / 0.95 * ratio))


def test_the_side_that_all_losses_have_in_common_is_blamed():
    pairs = [(giver, taker) for giver in range(10) for taker in range(10) if giver != taker]
    blame = blamed([(giver, taker, giver == 3 or taker == 7) for giver, taker in pairs])
    assert np.flatnonzero(blame.giver_log_odds > 0).tolist() == [3]
    assert np.flatnonzero(blame.taker_log_odds > 0).tolist() == [7]


def test_one_accomplice_cannot_outvote_the_others():
    assert blamed([(giver, 9, 1) for giver in range(8)] + [(8, 9, 0)] * 1000).taker_log_odds[9] > log(1000)


def levels(odds_by_hour, **changes):
    """Review one node hourly, and spell its levels: Untrusted, Indefinite, Trusted."""
    record = ConvictionRecord()
    rules = FlowSettings(**changes)
    found = []
    for hour, odds in enumerate(odds_by_hour):
        record.review(odds, hour * HOUR, rules)
        found.append("UIT"[record.level])
    return "".join(found)


def test_a_reformed_node_returns_through_probation_and_a_relapse_costs_three_terms():
    odds = [GUILTY] + [CLEAR] * 5 + [GUILTY] + [CLEAR] * 9
    assert levels(odds, appeal_s=0, quarantine_s=2 * HOUR, probation_s=2 * HOUR) == "UUIITT" + "UUUUUUIITT"


def test_late_evidence_undoes_a_conviction_but_lack_of_evidence_does_not():
    assert levels([GUILTY, UNKNOWN, CLEAR]) == "UUT"
    assert levels([GUILTY] * 13 + [CLEAR] * 3) == "U" * 16


def test_a_node_that_still_cheats_is_not_released():
    assert levels([GUILTY] * 5, quarantine_s=HOUR) == "UUUUU"


def test_a_cleared_node_stays_trusted_while_it_rests_but_has_banked_nothing():
    assert levels([UNKNOWN, CLEAR, UNKNOWN, UNKNOWN]) == "ITTT"
    assert levels([CLEAR] * 3 + [GUILTY]) == "TTTU"
    assert levels([CLEAR, -0.5, UNKNOWN, 1.0, UNKNOWN]) == "TITII"


def odds_against_node_0(accusers, content=0, times=1, has_met=True):
    """Each giver reports `times` transfers to node 0. A dropper or liar loses all, and an honest pair nothing."""
    lost = np.repeat([True] * accusers + [False] * content, times)
    givers = np.repeat(np.arange(1, 1 + accusers + content), times)
    stated = np.full(len(lost), True)
    if_truthful = np.array([~lost, lost]).clip(1e-12)
    testimony = coalitions.Testimony(
        0.0 * givers, givers, 0 * givers, if_truthful, lost * 1.0, stated, stated & has_met
    )
    taker_log_odds = np.array([GUILTY] + [CLEAR] * 99)
    blame = Blame(taker_log_odds, np.full(100, CLEAR), *[np.empty(0)] * 4)
    as_giver, as_taker = coalitions.limit_blame(testimony, blame, max_coalition=0.5)
    return np.exp(as_taker[0]), np.flatnonzero(as_giver == 0).tolist()


@pytest.mark.parametrize("times", [1, 20])
def test_each_accuser_doubles_the_odds_when_half_the_swarm_may_be_hostile(times):
    assert odds_against_node_0(9, times=times) == (pytest.approx(512), [])
    assert odds_against_node_0(10, times=times) == (pytest.approx(1024), [])


def test_a_dispute_with_half_of_the_partners_leaves_both_sides_at_even_odds():
    assert odds_against_node_0(30, content=30) == (1, list(range(1, 31)))


def test_invented_meetings_convict_nobody():
    assert odds_against_node_0(50, has_met=False)[0] == 1


def test_a_mixing_node_carries_its_buffer_past_a_visit():
    """It has sensed 8 and takes 9. At 4,800 s it holds 32 + 6, and gives half to a dropper.

    A triplet makes 3 + 0.45 / 0.55 = 42 / 11 hops, so 11 / 42 of those taken end here. Its upload of 3 takes the rest
    from the buffer, which then holds 24 own readings and the others.
    """
    builder = IntervalBuilder(Rules(upload=UploadSettings(handovers=3)))
    first = builder.add_visit(visit(1, 3, (0, 1200.0, 0, 9)))
    inbound, onward = Transfer(0, 1, 1200.0, 9, 9), Transfer(1, 2, 4800.0, 19, 19, 0)
    exchanges = [Exchange(inbound, Transfer(1, 0, 1200.0)), Exchange(onward, Transfer(2, 1, 4800.0))]
    second = builder.add_visit(visit(1, 0, (2, 4800.0, 19, 0), time=2 * HOUR, checked=exchanges))
    builder.attach_transfers(0.0)
    assert second.steps[0].given_share == pytest.approx(0.5)
    ending = 11 / 42
    uploaded = ending + (1 - ending) * (3 - 9 * ending) / (24 + 9 * (1 - ending))
    assert expected_deliveries(first, 5 * HOUR)[0].share == pytest.approx(uploaded + (1 - uploaded) * 0.5)


counts = st.integers(0, 2**31 - 1) | st.integers(0, 30)


@pytest.mark.parametrize("handovers", [0, 1, 3])
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 50), counts, counts, counts, counts), max_size=14))
def test_any_accounts_at_all_give_finite_standings(handovers, visits):
    flow, previous = Flow(FlowSettings(), Rules(upload=UploadSettings(handovers=handovers))), None
    for step, (node, uploaded, given_, received, claimed, delivered) in enumerate(visits, 1):
        partner, time = (node + 1) % 3, step * 2500.0
        evidence = visit(node, uploaded, (partner, time - 10, given_, received), time=time)
        evidence.spam = min(delivered, uploaded)
        evidence.checked = [previous] if previous else []
        forth = Transfer(node, partner, time - 10, given_, claimed, min(delivered, given_))
        previous = Exchange(forth, Transfer(partner, node, time - 10, received, received, min(claimed, received)))
        assert set(flow.observe(evidence)) <= {0, 1, 2}
    for node in range(4):
        standing = flow.standing(node)
        assert standing.level in Level
        assert 0 <= standing.r <= 100
        assert 0 <= standing.r_prime <= 100
        assert all(0 <= value <= 1 for name, value in standing.details.items() if name != "convictions")
