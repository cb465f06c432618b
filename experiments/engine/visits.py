"""Two ways for a phone to visit the server in its own process. They have the same effects, and the same counts."""

from typing import Any

from experiments.engine.phone import Dialogue, Phone
from p2p.frame_sizes import report_bytes, upload_bytes
from server.campaign import Campaign


def visit_by_requests(phone: Phone, campaign: Campaign, now: float) -> None:
    converse(phone.visit(now), campaign, now)


def converse(dialogue: Dialogue, campaign: Campaign, now: float) -> None:
    answer: Any = None
    while True:
        try:
            route, request = dialogue.send(answer)
        except StopIteration:
            return
        if route == "upload":
            pages_seen = campaign.upload(request, now)
            answer = campaign.intake.log.shared_since(pages_seen)
        elif route == "report":
            answer = campaign.report(request, now)
        else:
            answer = campaign.errand(request, route == "anonymous", now)


def visit_directly(phone: Phone, campaign: Campaign, now: float) -> None:
    """For tokens, which fit into no request."""
    phone.catch_up(now)
    for node in phone.visitors(now):
        number, upload = node.number, node.prepare_upload(now)
        phone.count_upload(upload_bytes(number, node.next_counter(), upload, node.sealer.list_bytes(upload.triplets)))
        campaign.take_upload(number, upload, now)
        delivered = campaign.intake.log.shared_since(upload.pages_seen)
        report = node.prepare_report(delivered, now)
        phone.count_id_list(node, delivered)
        phone.counts.traffic.reports += report_bytes(number, node.next_counter(), report)
        campaign.take_report(number, report, now)
        phone.finish_visit(node, campaign.table, now)
    if phone.node.apps:
        converse(phone.errands(now), campaign, now)
