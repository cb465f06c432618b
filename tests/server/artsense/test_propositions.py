"""The paper's nine propositions, each with someone who tries to cheat, under real cryptography."""

import pytest
from msgspec.structs import replace

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.coupons import decrypt_coupon, tag_for
from p2p.apps.artsense.messages import Outcome
from p2p.crypto.blind_rsa import BlindRsa, blind_with
from p2p.crypto.real import RealSuite
from p2p.messages import encode
from tests.server.artsense.town import HOUR, Town

FALSE = 95.0


def credential_of(reading):
    return wire.decode_attachment(reading.attachment).credential


def with_credential(reading, **changes):
    report = wire.decode_attachment(reading.attachment)
    return replace(reading, attachment=encode(replace(report, credential=replace(report.credential, **changes))))


def pieces(data):
    return {data[start : start + 12] for start in range(len(data) - 11)}


def test_1_a_curious_server_finds_no_name_in_a_report():
    town = Town()
    reports = [town.sense(node) for node in (0, 1)]
    seen = [pieces(body + reply) for (node, body, _), reply in town.calls if node is not None]
    assert pieces(reports[0].attachment) & seen[0] == pieces(reports[0].attachment) & seen[1]

    # Even with the secret key, the blinded id fits either participant: some factor turns each one's RC_i into it.
    public, blinded_id = town.scorer.server.terms.id_key, credential_of(reports[0]).blinded_id
    secret, modulus = town.setup.authority.secret("artsense blinded ids", None), int.from_bytes(public)
    for app in town.apps:
        name = encode(app.state.tickets[0].certificate)
        bare = int.from_bytes(blind_with(name, public, bytes(32), bytes(48), 1, 0).request)
        ratio = int.from_bytes(blinded_id) * pow(bare, -1, modulus) % modulus
        factor = int.from_bytes(BlindRsa().sign(ratio.to_bytes(len(public)), secret, 0))
        assert blind_with(name, public, bytes(32), bytes(48), factor, 0).request == blinded_id


def test_2_a_redemption_brings_back_nothing_of_its_own_report():
    town = Town()
    reports = [town.sense(0, 60.5), town.sense(1, 59.0)]
    town.score(reports)
    seen = []
    for report in reports:
        credential = credential_of(report)
        coupon = decrypt_coupon(town.notices[tag_for(credential)], credential, RealSuite())
        seen.append(pieces(report.attachment) | pieces(coupon.signed_blinded_id) | pieces(coupon.hidden_feedback))
    own, other = town.collect(0), town.collect(1)
    assert own.feedback == other.feedback
    for part in (own.certificate.signature, own.signature):
        assert not pieces(part) & (seen[0] | seen[1])
    assert town.redeem(0, own) == Outcome.ACCEPTED


def test_3_two_reports_of_one_author_share_nothing_that_a_strangers_does_not():
    town = Town()
    first = credential_of(town.sense(0))
    for node in (0, 1):
        town.visit(node, HOUR)
    second, strangers = (credential_of(town.sense(node, now=HOUR + 10)) for node in (0, 1))
    assert second.certificate == strangers.certificate
    for field in ("blinded_id", "serial", "token"):
        assert not pieces(getattr(first, field)) & pieces(encode(second))


def test_4_a_coupon_pays_once():
    town = Town()
    town.score([town.sense(0)])
    coupon = town.collect(0)
    assert [town.redeem(0, coupon) for _ in range(2)] == [Outcome.ACCEPTED, Outcome.SETTLED_BEFORE]
    assert town.reputation(0) == 0.51


def test_4_a_flood_of_reports_on_one_token_earns_one_coupon_and_sways_nobody():
    calm, flooded = Town(), Town()
    expected = calm.score([calm.sense(1), calm.sense(0, FALSE)])
    trust = flooded.score([flooded.sense(1), *[flooded.sense(0, FALSE)] * 50])
    assert trust == pytest.approx(expected + [0] * 49)
    assert (len(flooded.notices), flooded.registry.tally["flooded"]) == (2, 49)


def test_4_a_second_token_is_neither_issued_nor_saved_up_from_another_task():
    town, rsa = Town(ahead_s=HOUR), BlindRsa()
    another = rsa.blind(bytes(32), town.scorer.server.terms.token_key, 0)
    assert town.ask(0, wire.Business([], [wire.Application(0, another.request)]), 5.0).grants == [(0, None)]
    spare = town.apps[0].state.tickets[1].credential
    assert town.score([with_credential(town.sense(0), serial=spare.serial, token=spare.token)]) == [0]


def test_5_colluders_cannot_swap_coupons_whole_or_across_levels():
    town = Town(reputations=[0.9, 0.5])
    town.score([town.sense(0, FALSE), town.sense(1)])
    high, low = town.collect(0), town.collect(1)
    assert town.redeem(0, low) == Outcome.INCONSISTENT
    assert town.redeem(0, replace(high, feedback=low.feedback)) == Outcome.INCONSISTENT
    assert town.redeem(0, replace(high, feedback=replace(high.feedback, hidden=low.feedback.hidden))) == Outcome.FORGED
    assert [town.reputation(0), town.reputation(1)] == [0.9, 0.5]


def test_5_what_remains_is_to_copy_the_feedback_of_a_colluder_at_the_same_level():
    town = Town()
    town.score([town.sense(0, FALSE), town.sense(1)])
    assert town.redeem(0, replace(town.collect(0), feedback=town.collect(1).feedback)) == Outcome.ACCEPTED
    assert town.reputation(0) == 0.51


def test_6_keeping_a_coupon_back_costs_more_than_the_worst_feedback():
    town = Town()
    town.score([town.sense(0, FALSE)])
    coupon = town.collect(0)
    town.visit(0, 10 * HOUR)
    assert (town.reputation(0), town.apps[0].state.overdue) == (0.5, [0])
    town.visit(0, 11 * HOUR)
    assert town.reputation(0) == 0.44
    assert town.redeem(0, coupon, 11 * HOUR) == Outcome.SETTLED_BEFORE


def test_6_calling_a_scored_report_lost_brings_the_same_coupon():
    town = Town()
    town.score([town.sense(0, FALSE)])
    town.notices.clear()
    for hour in range(1, 12):
        town.visit(0, hour * HOUR)
    assert town.reputation(0) == 0.475


def test_7_feedback_goes_both_ways_and_cannot_be_told_by_comparing_coupons():
    town = Town()
    hidden = []
    for task in range(2):
        now = task * HOUR
        for node in (0, 1):
            town.visit(node, now)
        town.score([town.sense(0, FALSE, now), town.sense(1, 60.0, now)], now + 10)
        for node in (0, 1):
            coupon = town.collect(node, task)
            hidden.append(coupon.feedback.hidden)
            assert town.redeem(node, coupon, now + 10) == Outcome.ACCEPTED
    assert [town.reputation(0), town.reputation(1)] == [0.45, 0.52]
    assert len(set(hidden)) == 4
    assert len(set(map(len, hidden))) == 1


def test_8_forged_coupons_and_certificates_are_refused():
    town = Town(phones=3)
    town.score([town.sense(0)])
    coupon, suite = town.collect(0), RealSuite()
    forged = suite.sign(encode(("artsense level", 0, 1.0)), suite.new_keys())
    for fake in (
        replace(coupon, signature=coupon.signature[::-1]),
        replace(coupon, certificate=replace(coupon.certificate, level=1.0)),
        replace(coupon, certificate=town.apps[1].state.tickets[0].certificate),
        replace(coupon, feedback=replace(coupon.feedback, hidden=bytes(32))),
        replace(coupon, feedback=replace(coupon.feedback, certificate=wire.LevelCertificate(0, 0.5, forged))),
    ):
        assert town.redeem(0, fake) == Outcome.FORGED
    raised = replace(coupon.feedback.certificate, level=1.0)
    reports = [with_credential(town.sense(1), certificate=raised), with_credential(town.sense(2), serial=bytes(32))]
    assert town.score(reports) == [0, 0]


def test_8_having_a_made_up_certificate_signed_blindly_does_not_make_it_valid():
    town, rsa = Town(), BlindRsa()
    ticket = town.apps[0].state.tickets[0]
    ticket.certificate = replace(ticket.certificate, signature=bytes(64))
    blinded = rsa.blind(encode(ticket.certificate), town.scorer.server.terms.id_key, 0)
    ticket.credential, ticket.unblinder = replace(ticket.credential, blinded_id=blinded.request), blinded.unblinder
    town.score([town.sense(0)])
    assert town.redeem(0, town.collect(0)) == Outcome.FORGED


def test_9_a_borrowed_level_shows_at_redemption_and_ends_in_the_penalty():
    town = Town(reputations=[0.3, 0.9])
    ticket = town.apps[0].state.tickets[0]
    ticket.credential = replace(ticket.credential, certificate=town.apps[1].state.tickets[0].credential.certificate)
    assert town.score([town.sense(0)]) == [1]
    assert town.redeem(0, town.collect(0)) == Outcome.INCONSISTENT
    for hour in (10, 11):
        town.visit(0, hour * HOUR)
    assert town.reputation(0) == 0.24
