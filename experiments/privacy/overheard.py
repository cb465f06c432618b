"""What a curious server keeps of the visits, beyond what the protocol needs."""

from experiments.scenario.schema import Scenario
from server.campaign import Campaign
from server.ledger import Evidence


class Overheard:
    def __init__(self, scenario: Scenario, campaign: Campaign) -> None:
        self.visits: list[Evidence] = []
        if scenario.privacy.curious_server:
            campaign.on_evidence.append(self.visits.append)
